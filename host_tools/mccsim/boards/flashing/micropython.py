"""Flashes a board that runs MicroPython, or that is to."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mccsim.boards import releases
from mccsim.boards.building import budget
from mccsim.boards.building.compiling import MPY_VERSION
from mccsim.boards.building.files import Files, assemble
from mccsim.boards.building.python_image import read_python_image
from mccsim.boards.building.wifi import Wifi
from mccsim.boards.chips import MICROPYTHON
from mccsim.boards.flashing import images
from mccsim.boards.flashing.confirming import confirm_serving
from mccsim.boards.flashing.finding import choose_port, find_bootloader, find_port, single_out
from mccsim.boards.flashing.job import Job, say
from mccsim.boards.flashing.prompt import Python, ask_python
from mccsim.boards.flashing.remote import Remote, Survey
from mccsim.boards.model import Board
from mccsim.config.plan import Plan
from mccsim.errors import UsageError, warn

# Those that run each kind of code, as sys.implementation._mpy has them. ARMv7-M runs ARMv6-M's.
_ARCHITECTURES = {"armv6m": range(4, 9), "xtensawin": [10], "rv32imc": [11]}
_FIRST_LOOK_SHARE = 3  # of the timeout, since a bare ESP32 never answers


def flash(job: Job, plan: Plan, wifi: Wifi | None) -> None:
    """Put a bench on a MicroPython board, and first MicroPython if the board lacks it."""
    is_rp2 = job.board.chip.family == "rp2"
    job = single_out(job) if is_rp2 else replace(job, port=choose_port(job))
    port, python, survey = _look(job, job.timeout / _FIRST_LOOK_SHARE)
    problem = "--erase was given" if job.erase else _problem(job, python, survey)
    if problem:
        image = _choose_image(job, port, python, problem)
        if is_rp2:
            _check_image(job.board, image, plan, wifi)
        _install(job, port, python, image, problem)
        port, python, survey = _look_again(job)
        problem = _problem(job, python, survey)
    if problem or not (port and python and survey):
        raise UsageError(f"{problem}; use the latest release for {job.board.firmware}")
    say(f"found {python} at {port}")
    for fault in releases.faults(python.chip, python.version):
        warn(fault)
    board = job.board.on_risc_v() if python.is_on_risc_v else job.board
    source = not takes_our_mpy(python, board.chip.architecture)
    if source:
        warn("this MicroPython cannot load mccsim's .mpy files, so it gets source, and no C CRC")
    remote, files = Remote(job, port), assemble(plan, board, wifi, source)
    if is_rp2:
        _warn_of_a_radio(board, survey)
        _check_room(remote, python, board, plan, files)
    changed = remote.synchronise(files, survey)
    say(f"{changed} files copied and verified, {len(files) - changed} unchanged; restarting")
    remote.restart()
    confirm_serving(job, port)


def takes_our_mpy(python: Python, architecture: str) -> bool:
    """Whether a board's MicroPython can load what mpy-cross compiles for this architecture."""
    version, its_architecture = (python.mpy & 0xFF, python.mpy >> 8 & 3), python.mpy >> 10 & 0xF
    return version == MPY_VERSION and its_architecture in _ARCHITECTURES[architecture]


def _warn_of_a_radio(board: Board, survey: Survey) -> None:
    if survey.has_wifi and not board.wifi:
        warn(
            f"this MicroPython is for a board with Wi-Fi, and {board.name} has none. It has about "
            "40 KB less heap, and GP23, GP24, GP25 and GP29 are its radio's; name such a --board, "
            f"or hold BOOTSEL while you plug it in to install {board.firmware}"
        )


def _check_room(remote: Remote, python: Python, board: Board, plan: Plan, files: Files) -> None:
    try:
        say(f"{board.name}: {budget.check(plan, board, files, remote.room(str(python)))}")
    except UsageError:
        remote.restart()  # so that what it had runs again
        raise


def _check_image(board: Board, path: Path, plan: Plan, wifi: Wifi | None) -> None:
    """Before it replaces anything. The board itself has the last word, and gives the warnings."""
    image = read_python_image(path, board)
    board = image.fitted(board)
    budget.check(plan, board, assemble(plan, board, wifi), image.room(board), warns=False)


def _look(job: Job, seconds: float) -> tuple[str | None, Python | None, Survey | None]:
    if job.drive and find_bootloader(job):
        return None, None, None
    port = find_port(job)
    try:
        python = ask_python(port, seconds) if port else None
    except (OSError, ValueError) as error:
        if job.board.chip.family == "rp2" and find_bootloader(job):
            return None, None, None
        raise UsageError(
            f"cannot open {port} ({error}); close whatever has it, or see `mccsim doctor`"
        ) from None
    if not (port and python):
        return port, None, None
    if python.chip != job.board.chip.name:
        raise UsageError(
            f"{port} has {python}, but {job.board.name} is an {job.board.chip.name}; "
            "name the right --board or --port"
        )
    usable = python.name == MICROPYTHON and python.version >= job.board.chip.oldest
    return port, python, Remote(job, port).survey() if usable else None


def _look_again(job: Job) -> tuple[str | None, Python | None, Survey | None]:
    def answered() -> tuple[str | None, Python | None, Survey | None] | None:
        with suppress(UsageError):  # its port comes and goes while it restarts
            found = _look(job, job.timeout / _FIRST_LOOK_SHARE)
            return found if found[1] else None
        return None

    cure = "press its reset button and flash again"
    if job.board.chip.family == "esp32":
        cure += ", with --erase if it held other firmware"
    return job.wait_for(answered, f"MicroPython was written, but does not answer; {cure}")


def _problem(job: Job, python: Python | None, survey: Survey | None) -> str:
    if python is None:
        return "the board has no MicroPython that answers"
    if survey is None:
        major, minor = job.board.chip.oldest
        return f"the board has {python}, and mccsim needs MicroPython {major}.{minor} or newer"
    return "the board's MicroPython has no Wi-Fi" if job.board.wifi and not survey.has_wifi else ""


def _choose_image(job: Job, port: str | None, python: Python | None, why: str) -> Path:
    """Once it is clear that there is a way to install one."""
    is_rp2, is_upgrade = job.board.chip.family == "rp2", python and python.name == MICROPYTHON
    if is_rp2 and not (is_upgrade or find_bootloader(job)):
        raise UsageError(
            f"{why if port else 'no board was found'}; hold BOOTSEL while you plug it in, mount "
            "its drive if your system does not, and flash again"
        )
    if not (is_rp2 or port):
        raise UsageError("no board was found; plug it in, or name its --port")
    if not is_rp2:
        images.find_esptool()
    return images.choose_image(job, why)


def _install(job: Job, port: str | None, python: Python | None, image: Path, why: str) -> None:
    is_rp2, is_upgrade = job.board.chip.family == "rp2", python and python.name == MICROPYTHON
    drive = find_bootloader(job) if is_rp2 and not is_upgrade else None
    is_newer = python and is_upgrade and python.version < job.board.chip.oldest and not job.erase
    same_layout = is_newer and (not is_rp2 or job.board.wifi == (" W with " in str(python)))
    lost = "erases its firmware" + (
        "" if same_layout else " and may erase every file, stored settings too"
    )
    job.confirm(f"{why}; writing {image.name} to {drive or port} {lost}")
    if port and not is_rp2:
        images.write_with_esptool(job, port, image)
        return
    if port and not drive:
        Remote(job, port).enter_bootloader()
    drive = job.wait_for(
        lambda: find_bootloader(job), "its drive has not come; mount it, and flash again"
    )
    images.copy_to_bootloader(image, drive)
