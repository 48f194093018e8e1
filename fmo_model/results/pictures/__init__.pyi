from .catalogue import plot as plot
from .catalogue import write_pictures as write_pictures
from .problem import write_problem_picture as write_problem_picture
