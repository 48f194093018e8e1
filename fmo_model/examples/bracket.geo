// An angle bracket with a hole, in millimetres. It hangs from the wall at y = 100, and the
// re-entrant corner at (40, 40) is sharp.
// Mesh it with:  gmsh -2 bracket.geo

size = 2.4;

Point(1) = {0, 0, 0, size};
Point(2) = {100, 0, 0, size};
Point(3) = {120, 20, 0, size};
Point(4) = {100, 40, 0, size};
Point(5) = {40, 40, 0, size};
Point(6) = {40, 100, 0, size};
Point(7) = {0, 100, 0, size};

// The centre of the hole and of the rounded end, then the rim of the hole.
Point(8) = {100, 20, 0, size};
Point(9) = {108, 20, 0, size};
Point(10) = {100, 28, 0, size};
Point(11) = {92, 20, 0, size};
Point(12) = {100, 12, 0, size};

Line(1) = {1, 2};
Circle(2) = {2, 8, 3};
Circle(3) = {3, 8, 4};
Line(4) = {4, 5};
Line(5) = {5, 6};
Line(6) = {6, 7};
Line(7) = {7, 1};
Circle(8) = {9, 8, 10};
Circle(9) = {10, 8, 11};
Circle(10) = {11, 8, 12};
Circle(11) = {12, 8, 9};

Curve Loop(1) = {1:7};
Curve Loop(2) = {8:11};
Plane Surface(1) = {1, 2};

Mesh.Algorithm = 6;
Mesh.Smoothing = 10;
Recombine Surface{1};

Physical Curve("wall") = {6};
Physical Curve("hole") = {8:11};
Physical Surface("body") = {1};
