"""Execute the notebooks in this interpreter, one at a time, and stop at the first error.

python notebooks/execute.py                    # all of them; nothing is written
python notebooks/execute.py --write            # store the cleaned outputs
python notebooks/execute.py --write FILE ...   # only these
"""

import argparse
import base64
import io
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from PIL import Image

FOLDER = Path(__file__).resolve().parent
CELL_TIMEOUT = 600
# Python prints a warning as "file:line: Category: message", and then the line of source.
PRODUCT_WARNING = re.compile(r"^\S.*?:\d+: (ReliabilityWarning: .*\n)(?:  .*\n)?", re.MULTILINE)
PROGRESS_BAR = re.compile(r"\r[^\r\n]*%\|[^\r\n]* left *|\r *(?=\r)|\r")


def execute(path):
    """The notebook at `path`, run from its own folder."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(
            notebook,
            km=own_kernel(folder),
            timeout=CELL_TIMEOUT,
            record_timing=False,
            resources={"metadata": {"path": path.parent}},
        )
        return client.execute(cleanup_kc=True)


def own_kernel(folder):
    """A kernel in this interpreter, reached through files in `folder` rather than TCP where the system allows."""
    transport = {} if sys.platform == "win32" else {"transport": "ipc", "ip": str(Path(folder, "kernel"))}
    # With no folders to search, "python3" is this interpreter, whatever kernels the user has installed.
    return AsyncKernelManager(kernel_name="python3", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **transport)


def smaller_png(encoded):
    """The same picture with a palette, which takes a third of the space."""
    picture, packed = Image.open(io.BytesIO(base64.b64decode(encoded))).convert("RGB"), io.BytesIO()
    picture.quantize(256, method=Image.Quantize.MAXCOVERAGE).save(packed, "PNG", optimize=True)
    return base64.b64encode(packed.getvalue()).decode()


def cleaned_outputs(outputs):
    """A cell's outputs without progress bars, and with the product's warnings as plain text without a file name.

    Anything else on standard error is kept, for tests/project/test_notebooks.py to refuse.
    """
    kept = []
    for output in outputs:
        if output.get("name") == "stderr":
            text = PROGRESS_BAR.sub("", output.text)
            streams = {"stdout": "".join(PRODUCT_WARNING.findall(text)), "stderr": PRODUCT_WARNING.sub("", text)}
            kept += [nbformat.v4.new_output("stream", name=n, text=t) for n, t in streams.items() if t.strip()]
            continue
        if "image/png" in output.get("data", {}):
            output.data["image/png"] = smaller_png(output.data["image/png"])
        kept.append(output)
    return joined_streams(kept)


def joined_streams(outputs):
    """Consecutive pieces of one stream as one, since where the kernel cuts them depends on timing."""
    joined = []
    for output in outputs:
        if joined and output.output_type == "stream" and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined


def clean(notebook):
    """Remove what depends on the machine or the moment."""
    notebook.metadata = {
        "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
        "language_info": {"name": "python", "pygments_lexer": "ipython3"},
    }
    for cell in notebook.cells:
        cell.metadata = {}
        if cell.cell_type == "code":
            cell.outputs = cleaned_outputs(cell.outputs)
    return notebook


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("notebooks", nargs="*", type=Path, help="all of them, unless given")
    parser.add_argument("--write", action="store_true", help="store the cleaned outputs")
    arguments = parser.parse_args()
    for path in arguments.notebooks or sorted(FOLDER.glob("*.ipynb")):
        print(path.name, flush=True)
        try:
            notebook = execute(path.resolve())
        except CellExecutionError as error:
            sys.exit(f"{path.name} failed.\n{error}")
        if arguments.write:
            nbformat.write(clean(notebook), path)


if __name__ == "__main__":
    main()
