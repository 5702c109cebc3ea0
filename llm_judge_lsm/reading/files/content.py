"""One input file, decompressed and decoded in one place."""

import codecs
import gzip
import io
import json
import re
import struct
import zipfile
import zlib
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.words import printable
from llm_judge_lsm.errors import InputError

from .paths import FirstOfFolder

MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
ESCAPES = re.compile(r"\\\\|\\ud[89ab]..\\ud[c-f]..|(\\ud[89a-f]..)", re.IGNORECASE)  # the group is half a character
ZSTANDARD = 93  # as a zip archive's method of compression
WINDOWS_1252 = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
CHUNK_BYTES = 2**20
LOOKS_LIKE_JSON = re.compile(rb'\s*(\{\s*["}]|\[\s*[\[{\]])')


class Content:
    """Each view of the file is computed once, on first use."""

    as_written = False  # whether a table's cells keep their spaces and line ends, as a judge is to see them

    def __init__(self, path: Path, encoding: str | None = None, sheet: str | None = None) -> None:
        self.path = path
        self.sheet = sheet
        self.notes: list[str] = []  # a plugin's reader may add to both
        self.warnings: list[str] = []
        self._encoding = encoding
        if isinstance(path, FirstOfFolder):
            self.notes += path.notes
            self.warnings += path.warnings

    def error(self, problem: str) -> InputError:
        """An error that names this file, for a reader to raise."""
        return InputError(f"{printable(self.path)}: {problem}")

    @cached_property
    def content(self) -> bytes:
        """The bytes, gunzipped where they were gzipped."""
        try:
            size = self.path.stat().st_size
            self.require_size(size)
            with self.path.open("rb") as file:
                if file.peek(2)[:2] == b"\x1f\x8b":
                    with gzip.open(file) as unpacked:
                        return self._read_within_limit(unpacked, 0)
                return self._read_within_limit(file, size)
        except (EOFError, zlib.error, gzip.BadGzipFile):
            raise self.error("the gzip data is damaged or cut short. Copy or compress it again.") from None
        except OSError as fault:
            raise self.error(f"cannot be read: {fault.strerror}. Check the path.") from None

    def _read_within_limit(self, stream: io.BufferedIOBase, known_size: int) -> bytes:
        """What is known to be there is read in one piece, and not copied again. A pipe or a growing file has more."""
        content = io.BytesIO(stream.read(known_size))
        content.seek(0, io.SEEK_END)
        while chunk := stream.read(CHUNK_BYTES):
            content.write(chunk)
            self.require_size(content.tell())
        return content.getvalue()

    @cached_property
    def archive(self) -> zipfile.ZipFile | None:
        """The file as a zip archive, if it is one."""
        if not self.content.startswith(b"PK\x03\x04"):
            return None
        try:
            archive = zipfile.ZipFile(io.BytesIO(self.content))
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            raise self.error("the archive is damaged or cut short. Save or copy it again.") from None
        self.require_size(sum(member.file_size for member in archive.infolist()))
        return archive

    @cached_property
    def utf8(self) -> bytes:
        """The text as UTF-8 with Unix line ends, whatever it was saved in."""
        text = _without_marks_or_returns(self.utf8_with_returns())
        if not re.search(rb"\S", text):
            raise self.error("the file is empty. Check that the run which wrote it finished.")
        if b"\0" not in text:
            return text
        if not _has_nuls_only_in_cells(text):
            raise self.error("this is not a text file. Give CSV, TSV, JSON, JSON Lines, Parquet or xlsx.")
        return text.replace(b"\0", b" ")

    def utf8_with_returns(self) -> bytes:
        if self._named_encoding in (None, "utf-8-sig") and _is_utf8(self.content):
            return self.content
        return self._decode().encode()

    def take_utf8(self) -> bytes:
        """`utf8`, of which no copy stays here to hold on to the memory. The file is read again if that is needed."""
        text = self.utf8
        if self.path.is_file():  # a pipe can be read only once
            vars(self).pop("content", None)
            del self.utf8
        return text

    @cached_property
    def documents(self) -> list[Any]:
        """The file's JSON values: one for JSON, one a line for JSON Lines, none for any other format."""
        if self.archive or self.content.startswith((b"PAR1", b"\xd0\xcf")) or not LOOKS_LIKE_JSON.match(self.utf8):
            return []
        text = self.utf8.decode().rstrip()
        if "\\ud" in text or "\\uD" in text:
            text = ESCAPES.sub(lambda escape: "?" if escape[1] else escape[0], text)
        decode = json.JSONDecoder().raw_decode
        next_value = re.compile(r"[^\s,]").search  # a script that appends records may put a comma after each
        documents = []
        position = 0
        try:
            while start := next_value(text, position):
                document, position = decode(text, start.start())
                documents.append(document)
                if len(documents) == 2:
                    self.require_short_lines()
        except json.JSONDecodeError as fault:
            raise self.error(f"line {fault.lineno} is not valid JSON ({fault.msg}). Mend or remove it.") from None
        except RecursionError:
            raise self.error(f"values are nested more than {limits.NESTING} deep. Flatten them.") from None
        except ValueError:
            raise self.error("a number has thousands of digits. Put it in quotes.") from None
        return documents

    @cached_property
    def sheets(self) -> dict[str, list[tuple[Any, ...]]]:
        """The rows of each sheet of a workbook."""
        import openpyxl

        try:
            book = openpyxl.load_workbook(io.BytesIO(self.content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()
            return {sheet.title: list(sheet.values) for sheet in book.worksheets} or {"": []}
        except Exception:  # openpyxl lets each of its parsers raise its own kind
            raise self.error("this archive is not a readable xlsx workbook. Unpack it, or save it again.") from None

    def member(self, name: str) -> bytes:
        """A file of the archive. Before Python 3.14, zipfile cannot unpack Zstandard itself."""
        assert self.archive is not None
        entry = self.archive.getinfo(name)
        try:
            if entry.compress_type != ZSTANDARD:
                return self.archive.read(name)
            import zstandard

            # The entry's header has 30 bytes, and ends in the lengths of the two fields that follow it.
            start = entry.header_offset + 30 + sum(struct.unpack_from("<HH", self.content, entry.header_offset + 26))
            packed = self.content[start : start + entry.compress_size]
            content = zstandard.ZstdDecompressor().stream_reader(packed, read_across_frames=True).read(entry.file_size)
            if zlib.crc32(content) == entry.CRC:
                return content
        except Exception:  # each decompressor has its own kind
            pass
        raise self.error(f"{printable(name)} in the archive is damaged. Copy the file again.")

    def require_short_lines(self) -> None:
        position = 0
        while len(self.utf8) - position > limits.LINE_BYTES:
            end = self.utf8.rfind(b"\n", position, position + limits.LINE_BYTES + 1)
            if end < 0:
                line = self.utf8.count(b"\n", 0, position) + 1
                raise self.error(f"line {line} is longer than {limits.LINE_BYTES >> 20} MiB. Shorten its text.")
            position = end + 1

    def require_size(self, size: int) -> None:
        if size > limits.FILE_BYTES:
            raise self.error(
                f"it holds more than {limits.FILE_BYTES >> 20:,} MiB. Split it, drop its text columns, "
                "or pass a Polars or DuckDB frame."
            )

    @cached_property
    def _named_encoding(self) -> str | None:
        """The one that the file's first bytes show, or else the user's."""
        for mark, encoding in MARKS:
            if self.content.startswith(mark):
                return encoding
        head = self.content[:2]
        if head.count(0) == 1 and len(head) == 2:
            return "utf-16-le" if head[0] else "utf-16-be"
        return self._encoding

    def _decode(self) -> str:
        encoding = self._named_encoding
        try:
            return self.content.decode(encoding or "utf-8").lstrip("\ufeff")
        except LookupError:
            raise self.error(f"`encoding=` names no known encoding: {encoding!r}.") from None
        except UnicodeError as fault:
            line = self.content.count(b"\n", 0, getattr(fault, "start", 0)) + 1
            lenient = self.content.decode(errors="replace")
            damaged = len(re.findall("[^\0-\x7f]", lenient)) > 3 * lenient.count("\ufffd")  # UTF-8 but for a few bytes
            if encoding or damaged:
                raise self.error(f"line {line} is not valid {encoding or 'UTF-8'}. Save the file as UTF-8.") from None
        warning = (
            f"{printable(self.path)} is not UTF-8 (line {line}) and was read as Windows-1252. "
            "If its letters look wrong, name its code page with `encoding=`."
        )
        if warning not in self.warnings:
            self.warnings.append(warning)
        return codecs.charmap_decode(self.content, "strict", WINDOWS_1252)[0]


def _is_utf8(content: bytes) -> bool:
    """Arrow checks it in place. Decoding would take up to four times the memory."""
    offsets = pa.py_buffer(np.array([0, len(content)], np.int64))
    try:
        pa.Array.from_buffers(pa.large_string(), 1, [None, offsets, pa.py_buffer(content)]).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _has_nuls_only_in_cells(text: bytes) -> bool:
    """As a model's answer may. A binary file has no header of plain text, and a crash leaves a long run of them."""
    header, newline, _ = text[:CHUNK_BYTES].partition(b"\n")
    names = re.split("[,;\t]", header.decode(errors="replace"))
    return bool(newline) and len(names) > 1 and all(map(str.isprintable, names)) and b"\0" * 64 not in text


def _without_marks_or_returns(text: bytes) -> bytes:
    """UTF-8 without byte-order marks at its start, and with Unix line ends. It is copied once at most."""
    start = 0
    while text.startswith(codecs.BOM_UTF8, start):
        start += len(codecs.BOM_UTF8)
    if b"\r" not in text:
        return text[start:]
    result = io.BytesIO()
    while start < len(text):
        end = text.find(b"\n", start + CHUNK_BYTES) + 1 or len(text)
        result.write(_with_unix_line_ends(text[start:end]))
        start = end
    return result.getvalue()


def in_unix_lines(text: str) -> str:
    return re.sub(r"\r\n?", "\n", text)


def _with_unix_line_ends(lines: bytes) -> bytes:
    codes = np.frombuffer(lines, np.uint8)
    after_returns = codes.take(np.flatnonzero(codes == ord("\r")) + 1, mode="clip")
    if (after_returns == ord("\n")).all():
        return lines.replace(b"\r", b"")  # far quicker than a search for two bytes
    return lines.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
