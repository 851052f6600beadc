"""The image, built from the checkout and from the copy that `bmatch deploy` writes."""

import pytest

from tests.deploy.containers.project import ROOT, build_image, deploy
from tests.loops import HOW_LOOPS_RUN

pytestmark = [pytest.mark.timeout(600), pytest.mark.xdist_group("compose")]

IMAGE = "bmatch:test-image"


@pytest.mark.parametrize("source", ["checkout", "copy"])
def test_the_loops_are_compiled_and_the_compiler_is_left_behind(engine, base_image, layers, tmp_path, source):
    def run(image, *command):
        return engine.containers.run(image, entrypoint=list(command), network_mode="none", remove=True).decode()

    context = ROOT
    if source == "copy":
        deploy(ROOT / "examples/warehouse.json", "--out", tmp_path)
        (context,) = tmp_path.glob("deploy/image-*")
    build_image(IMAGE, context, base_image)

    assert run(IMAGE, "python", "-c", HOW_LOOPS_RUN) == "compiled\n"
    compilers = ("sh", "-c", "command -v gcc; command -v cython; true")
    assert run(IMAGE, *compilers) == run(base_image, *compilers)
