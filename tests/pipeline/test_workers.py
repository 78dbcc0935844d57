"""The processes that do a local run's jobs, and the order in which they get them."""

import re
import subprocess
import sys

import pytest

from projects import run, write_config, write_sequence

KERNELS = """if True:
    import warnings
    from exosnap.pipeline import compiling, preload
    warnings.simplefilter("ignore")
    from exosnap.subtraction.engines.annuli.temporal import whitening
    {}
    print(len(whitening.signatures))"""


@pytest.mark.parametrize("call", ["compiling.reduce_noise(['whole'])", "preload.load_kernels()"])
def test_a_kernel_is_ready_before_any_job_calls_it(finished, call):
    """The finished run has left the kernels on disk."""
    done = subprocess.run([sys.executable, "-c", KERNELS.format(call)], capture_output=True)
    assert done.stdout == b"1\n", done.stderr


def test_sequences_finish_in_order_with_one_thread_to_a_job(tmp_path):
    keys = write_sequence(tmp_path / "d")[1]
    config = write_config(tmp_path / "c.yaml", dict.fromkeys("abcdef", keys))
    said = run(config, tmp_path, "--until", "grid", "--verbose").stderr
    order = "".join(re.findall(r"log: results/(\w)/logs/(?:grid|calibrate-n9)", said))
    assert order.rindex("a") < order.index("f")
    assert "on 1 thread(s)" in (tmp_path / "results/a/logs/grid.log").read_text()
