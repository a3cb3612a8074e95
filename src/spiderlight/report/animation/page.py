"""Frames as a web page that needs no other file, with a pause button and a slider."""

import base64
import html
import io
from string import Template

import numpy as np
from PIL import Image

UNCHANGED = 255  # the place in the palette that frames leave free, for transparency

_PAGE = Template("""\
<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>$title</title>
<style>
body { margin: 0 auto; max-width: min(100vw, 160vh); background: white; font-family: sans-serif }
canvas { width: 100% }
p { display: flex; gap: 1em; margin: 0 1em }
button { width: 6em }
input { flex: 1 }
</style>
<canvas role="img" aria-label="$title" width="$width" height="$height"></canvas>
<div hidden>
$images
</div>
<p><button>Pause</button><input type="range" aria-label="Orbital phase" max="$last" value="0"></p>
<script>
const frames = [...document.images];
const canvas = document.querySelector("canvas").getContext("2d");
const button = document.querySelector("button");
const slider = document.querySelector("input");
let timer = null;

function show(chosen) {
  slider.value = chosen;
  for (const n of [0, chosen]) canvas.drawImage(frames[n], 0, 0);
}
function play(on) {
  clearInterval(timer);
  timer = on ? setInterval(() => show((slider.valueAsNumber + 1) % frames.length), $frame_ms) : null;
  button.textContent = on ? "Pause" : "Play";
}
button.onclick = () => play(timer === null);
slider.oninput = () => { play(false); show(slider.valueAsNumber); };
onload = () => { show(0); play(!matchMedia("(prefers-reduced-motion: reduce)").matches); };
</script>
</html>
""")


def _changes(frame: Image.Image, first: Image.Image) -> Image.Image:
    changes = frame.copy()
    changes.putpalette(bytes(frame.getpalette() or []).ljust(3 * (UNCHANGED + 1), b"\0"))
    changes.paste(UNCHANGED, mask=Image.fromarray(np.asarray(frame) == np.asarray(first)))
    return changes


def _element(image: Image.Image) -> str:
    with io.BytesIO() as file:
        image.save(file, "PNG", transparency=UNCHANGED)
        encoded = base64.b64encode(file.getvalue()).decode()
    return f'<img alt="" src="data:image/png;base64,{encoded}">'


def page(frames: list[Image.Image], title: str, frame_ms: int) -> str:
    """The frames share a palette. Each of the later ones is laid over the first."""
    first, *later = frames
    images = [first, *(_changes(frame, first) for frame in later)]
    return _PAGE.substitute(
        title=html.escape(title),
        images="\n".join(map(_element, images)),
        width=first.width,
        height=first.height,
        last=len(later),
        frame_ms=frame_ms,
    )
