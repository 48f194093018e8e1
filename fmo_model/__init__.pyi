from .errors import InputError as InputError
from .errors import Notice as Notice
from .mesh.mesh import Mesh as Mesh
from .mesh.selection import group as group
from .mesh.selection import where as where
from .mesh.shapes import box as box
from .mesh.shapes import lshape as lshape
from .mesh.shapes import tbar as tbar
