"""The flexibility method with elastic sections."""

from __future__ import annotations

from ...framework.base.arrays import Array, times
from ...framework.element.element_stack import Record
from ...framework.kernels.special import each
from ..basic.basic import SectionedStack
from ..basic.span_loads import LoadEffect


class ElasticFlexibility(SectionedStack):
    """q = k (v - v0), and the sections have the forces b q + s0."""

    def get_load_terms(self, loads: LoadEffect) -> dict[str, Array]:
        """s0, the deformation that the sections' mechanical strains do not hold, and q at no deformation."""
        points, terms = self.points, super().get_load_terms(loads)
        forces = points.own(loads.at_points)
        missed = (points.own(loads.projected) - forces) * points.is_polynomial[:, None, None]
        deformation = points.integrate(points.b, points.imposed(loads) + times(points.flexibility, missed))
        whole = deformation + points.integrate(points.b, times(points.flexibility, forces))
        return terms | {
            "forces": forces,
            "deformation": deformation,
            "force": -times(self.initial_stiffness, whole),
        }

    def respond(self, deformation: Array) -> tuple[Array, Array]:
        force = self.initial_stiffness @ deformation
        if self.loads is not None:
            force += self.loads.force
        for p, point in enumerate(each(self.points)):
            stress = point.b @ force if self.loads is None else point.b @ force + self.loads.forces[p]
            point.sections.ask(point.flexibility @ stress)
        self.points.sections.send()
        return force, self.initial_stiffness

    def get_load_force(self) -> Array:
        force: Array = self.asked.force
        return force

    def get_linear_record(self, deformation: Array, loads: LoadEffect | None) -> Record:
        b, force = self.points.b, self.get_linear_force(deformation, loads)
        stress = times(b.reshape(self.size, -1, b.shape[-1]), force).reshape(b.shape[:3])
        stress = stress if loads is None else stress + self.points.own(loads.at_points)
        strain = times(self.points.flexibility, stress)
        return {
            "section_strain": strain if loads is None else strain + self.points.imposed(loads),
            "section_stress": stress,
        }
