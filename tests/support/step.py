"""Writes small STEP files: prisms with coloured faces, and assemblies of them."""

import numpy as np

_MILLIMETRE = "(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.))"


def _list(items):
    return f"({','.join(items)})"


def _numbers(values):
    return _list(f"{float(value):.12E}" for value in values)


class StepFile:
    def __init__(self, in_inches=False):
        self.lines, self.styles = [], []
        unit = self.add(_MILLIMETRE)
        if in_inches:
            factor = self.add(f"LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),{unit})")
            exponents = self.add("DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.)")
            unit = self.add(f"(CONVERSION_BASED_UNIT('INCH',{factor}) LENGTH_UNIT() NAMED_UNIT({exponents}))")
        angle = self.add("(NAMED_UNIT(*) PLANE_ANGLE_UNIT() SI_UNIT($,.RADIAN.))")
        units = f"GLOBAL_UNIT_ASSIGNED_CONTEXT(({unit},{angle}))"
        self.space = f"(GEOMETRIC_REPRESENTATION_CONTEXT(3) {units} REPRESENTATION_CONTEXT('',''))"
        self.application = self.add("APPLICATION_CONTEXT('automotive design')")

    def add(self, entity):
        self.lines.append(f"#{len(self.lines) + 1}={entity};")
        return f"#{len(self.lines)}"

    def point(self, place):
        return self.add(f"CARTESIAN_POINT('',{_numbers(place)})")

    def direction(self, vector):
        return self.add(f"DIRECTION('',{_numbers(vector / np.linalg.norm(vector))})")

    def frame(self, origin=(0, 0, 0), z=(0, 0, 1), x=(1, 0, 0)):
        return self.add(
            f"AXIS2_PLACEMENT_3D('',{self.point(origin)},{self.direction(z)},{self.direction(x)})"
        )

    def balls(self, name, centres, radius, cut=None):
        """A part with a solid for each centre. With `cut`, each ball is flat from that height up."""
        solids = []
        for centre in np.array(centres, float):
            sphere = self.add(f"SPHERICAL_SURFACE('',{self.frame(centre)},{float(radius)})")
            if cut is None:
                pole = self.add(f"VERTEX_POINT('',{self.point(centre - (0, 0, radius))})")
                faces = [self._face(self.add(f"VERTEX_LOOP('',{pole})"), sphere)]
            else:
                middle, reach = np.add(centre, (0, 0, cut)), np.sqrt(radius**2 - cut**2)
                start = self.add(f"VERTEX_POINT('',{self.point(np.add(middle, (reach, 0, 0)))})")
                circle = self.add(f"CIRCLE('',{self.frame(middle)},{reach})")
                edge = self.add(f"EDGE_CURVE('',{start},{start},{circle},.T.)")
                faces = []
                for surface, sense in ((sphere, "F"), (self.add(f"PLANE('',{self.frame(middle)})"), "T")):
                    side = self.add(f"ORIENTED_EDGE('',*,*,{edge},.{sense}.)")
                    faces.append(self._face(self.add(f"EDGE_LOOP('',({side}))"), surface))
            solids.append(self._solid(faces))
        return self._product(name, "ADVANCED_BREP_SHAPE_REPRESENTATION", solids)

    def sheet(self, name, corners):
        """A part of one face on a flat spline, so that the importer has to fit its surface."""
        corners = np.array(corners, float)
        vertices = [self.add(f"VERTEX_POINT('',{self.point(corner)})") for corner in corners]
        sides = []
        for start in range(len(corners)):
            end = (start + 1) % len(corners)
            edge = self._edge(corners[start], corners[end], vertices[start], vertices[end])
            sides.append(self.add(f"ORIENTED_EDGE('',*,*,{edge},.T.)"))
        net = _list(_list(self.point((x, y, corners[0, 2])) for y in (-5, 5)) for x in (-5, 5))
        knots = "(2,2),(2,2),(0.,10.),(0.,10.),.UNSPECIFIED."
        spline = self.add(f"B_SPLINE_SURFACE_WITH_KNOTS('',1,1,{net},.UNSPECIFIED.,.F.,.F.,.F.,{knots})")
        face = self._face(self.add(f"EDGE_LOOP('',{_list(sides)})"), spline)
        shell = self.add(f"OPEN_SHELL('',({face}))")
        model = self.add(f"SHELL_BASED_SURFACE_MODEL('',({shell}))")
        return self._product(name, "MANIFOLD_SURFACE_SHAPE_REPRESENTATION", [model])

    def _edge(self, start, end, start_vertex, end_vertex):
        vector = self.add(f"VECTOR('',{self.direction(end - start)},1.)")
        line = self.add(f"LINE('',{self.point(start)},{vector})")
        return self.add(f"EDGE_CURVE('',{start_vertex},{end_vertex},{line},.T.)")

    def _face(self, loop, surface):
        bound = self.add(f"FACE_OUTER_BOUND('',{loop},.T.)")
        return self.add(f"ADVANCED_FACE('',({bound}),{surface},.T.)")

    def _solid(self, faces):
        shell = self.add(f"CLOSED_SHELL('',{_list(faces)})")
        return self.add(f"MANIFOLD_SOLID_BREP('',{shell})")

    def prism(self, name, outline, height, colors=()):
        """`outline` is convex and anticlockwise. The faces are the bottom, the top, and then the sides."""
        count, edges, faces = len(outline), {}, []
        points = np.array([(*xy, z) for z in (0, height) for xy in outline], float)
        vertices = [self.add(f"VERTEX_POINT('',{self.point(point)})") for point in points]

        def side(a, b):
            low, high = sorted((a, b))
            if (low, high) not in edges:
                edges[low, high] = self._edge(points[low], points[high], vertices[low], vertices[high])
            return self.add(f"ORIENTED_EDGE('',*,*,{edges[low, high]},.{'T' if a < b else 'F'}.)")

        walls = [[n, (n + 1) % count, (n + 1) % count + count, n + count] for n in range(count)]
        for ring in [list(range(count))[::-1], list(range(count, 2 * count)), *walls]:
            a, b, c = points[ring[:3]]
            loop = self.add(f"EDGE_LOOP('',{_list(map(side, ring, ring[1:] + ring[:1]))})")
            plane = self.add(f"PLANE('',{self.frame(a, np.cross(b - a, c - b), b - a)})")
            faces.append(self._face(loop, plane))
        for face, color in zip(faces, colors, strict=False):
            self._paint(face, color)
        return self._product(name, "ADVANCED_BREP_SHAPE_REPRESENTATION", [self._solid(faces)])

    def assembly(self, name, *placements):
        """Each placement is a label, a product and a frame."""
        own = self._product(name, "SHAPE_REPRESENTATION", [frame for _, _, frame in placements])
        for label, (definition, shape, origin), frame in placements:
            use = self.add(f"NEXT_ASSEMBLY_USAGE_OCCURRENCE('{label}','','',{own[0]},{definition},$)")
            move = self.add(f"ITEM_DEFINED_TRANSFORMATION('','',{origin},{frame})")
            relation = self.add(
                f"(REPRESENTATION_RELATIONSHIP('','',{shape},{own[1]}) "
                f"REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION({move}) "
                "SHAPE_REPRESENTATION_RELATIONSHIP())"
            )
            placed = self.add(f"PRODUCT_DEFINITION_SHAPE('','',{use})")
            self.add(f"CONTEXT_DEPENDENT_SHAPE_REPRESENTATION({relation},{placed})")
        return own

    def _product(self, name, kind, items):
        origin = self.frame()
        shape = self.add(f"{kind}('',{_list([origin, *items])},{self.add(self.space)})")
        context = self.add(f"PRODUCT_CONTEXT('',{self.application},'mechanical')")
        product = self.add(f"PRODUCT('{name}','{name}','',({context}))")
        formation = self.add(f"PRODUCT_DEFINITION_FORMATION('','',{product})")
        context = self.add(f"PRODUCT_DEFINITION_CONTEXT('part definition',{self.application},'design')")
        definition = self.add(f"PRODUCT_DEFINITION('design','',{formation},{context})")
        defined = self.add(f"PRODUCT_DEFINITION_SHAPE('','',{definition})")
        self.add(f"SHAPE_DEFINITION_REPRESENTATION({defined},{shape})")
        return definition, shape, origin

    def _paint(self, face, color):
        style = self.add(f"COLOUR_RGB('',{_numbers(color)[1:]}")
        for wrapper in (
            "FILL_AREA_STYLE_COLOUR('',{})",
            "FILL_AREA_STYLE('',({}))",
            "SURFACE_STYLE_FILL_AREA({})",
            "SURFACE_SIDE_STYLE('',({}))",
            "SURFACE_STYLE_USAGE(.BOTH.,{})",
            "PRESENTATION_STYLE_ASSIGNMENT(({}))",
        ):
            style = self.add(wrapper.format(style))
        self.styles.append(self.add(f"STYLED_ITEM('',({style}),{face})"))

    def write(self, path):
        if self.styles:
            kind = "MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION"
            self.add(f"{kind}('',{_list(self.styles)},{self.add(self.space)})")
        header = "FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');"
        header += "FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));"
        lines = ["ISO-10303-21;", "HEADER;", header, "ENDSEC;", "DATA;", *self.lines, "ENDSEC;"]
        path.write_text("\n".join([*lines, "END-ISO-10303-21;"]), encoding="utf-8")
        return path
