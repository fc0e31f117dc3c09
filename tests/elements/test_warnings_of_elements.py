"""One model's warning about an element does not hide another's."""

import warnings

import greda as g


def test_each_model_warns_of_its_shear_release():
    section = g.ElasticSection(E=1, A=1, Iz=1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for _ in range(2):
            domain = g.Domain(ndim=2)
            nodes = domain.add_node(0, 0), domain.add_node(1, 0)
            for node in nodes:
                domain.fix(node)
            beam = g.FlexibilityBeam(nodes, section, geometry=g.PDelta(), releases=((), ("uy",)), name="b")
            domain.add(beam)
            for _ in range(2):
                beam.make_stack([beam])
    assert [str(each.message).partition(",")[0] for each in caught] == [
        "FlexibilityBeam 'b' has a shear release"
    ] * 2
