"""Plain values between Python and R. Text always crosses as data, never as code."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dlnr.errors import InputError
from dlnr.r.session import high_level, interface, lock, run

if TYPE_CHECKING:
    from rpy2.rinterface import Sexp

_NA_INTEGER = np.iinfo(np.int32).min
_NA_REAL = np.array([0x7FF00000000007A2], np.uint64).view(np.float64)[0]

Convert = Callable[[Any], Any]


def invoke(name: str, *arguments: Any) -> "Sexp":
    """Call a function of the bridge's R scripts, and return R's object."""
    with lock():
        return run(name, interface().ListSexpVector([to_r(value) for value in arguments]))


def fetch(name: str, *arguments: Any) -> Any:
    """Call a function of the bridge's R scripts, and return plain Python values."""
    with lock():
        return from_r(invoke(name, *arguments))


def to_r(value: Any, inner: Convert | None = None) -> "Sexp":
    """Convert numbers, text, arrays, tables, dicts and lists. `inner` converts what those hold."""
    low, inner = interface(), inner or to_r
    if value is None:
        return low.NULL
    if isinstance(value, low.Sexp):
        return value
    if isinstance(value, pd.DataFrame):
        frame = named_list([_vector(column) for _, column in value.items()], list(value.columns))
        frame.do_slot_assign("row.names", to_r(np.arange(1, len(value) + 1)))
        frame.rclass = low.StrSexpVector(["data.frame"])
        return frame
    if isinstance(value, Mapping):
        return named_list([inner(item) for item in value.values()], list(value))
    if isinstance(value, (list, tuple)) and not all(v is None or np.isscalar(v) for v in value):
        return named_list([inner(item) for item in value], None)
    if isinstance(value, np.ndarray) and value.ndim > 1:
        array = _vector(pd.Series(value.ravel(order="F"), copy=False))
        array.do_slot_assign("dim", low.IntSexpVector(value.shape))
        return array
    if np.isscalar(value) or isinstance(value, (list, tuple, range, np.ndarray, pd.Index)):
        return _vector(pd.Series([value] if np.isscalar(value) else value))
    if isinstance(value, (pd.Series, pd.Categorical)):
        return _vector(pd.Series(value))
    raise InputError(f"A {type(value).__name__} cannot be passed to R.")


def named_list(items: list[Any], names: list[Any] | None) -> "Sexp":
    """An R list of R objects."""
    result = interface().ListSexpVector(items)
    if names:
        result.do_slot_assign("names", _strings(names))
    return result


def _strings(values: Any) -> "Sexp":
    low = interface()
    texts = [low.NA_Character if pd.isna(v) is True else str(v) for v in values]
    if any(isinstance(text, str) and "\0" in text for text in texts):
        raise InputError("R cannot hold text with a NUL character.")
    return low.StrSexpVector(texts)


def _vector(column: pd.Series) -> "Sexp":
    low, kinds = interface(), pd.api.types
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes = column.cat.codes.to_numpy(np.int32)
        factor = _packed(low.IntSexpVector, np.where(codes < 0, _NA_INTEGER, codes + 1), np.int32)
        factor.do_slot_assign("levels", _strings(column.cat.categories))
        factor.rclass = low.StrSexpVector(["ordered"] * bool(column.cat.ordered) + ["factor"])
        return factor
    if column.dtype == object:
        column = column.convert_dtypes(convert_string=False)
    if kinds.is_datetime64_any_dtype(column):
        seconds = (pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC")).dt.total_seconds()
        times = _vector(seconds)
        times.do_slot_assign("tzone", low.StrSexpVector(["UTC"]))
        times.rclass = low.StrSexpVector(["POSIXct", "POSIXt"])
        return times
    if kinds.is_bool_dtype(column):
        return low.baseenv["as.logical"](_vector(column.astype("Int32")))
    if kinds.is_integer_dtype(column):
        largest = column.dropna().astype(float).abs().to_numpy().max(initial=0)
        if largest < 2**31:
            whole = column.astype("Int32").to_numpy(np.int32, na_value=_NA_INTEGER)
            return _packed(low.IntSexpVector, whole, np.int32)
        if largest >= 2**53:  # R's numbers would round such ids.
            return _strings(column.astype(object))
    if kinds.is_integer_dtype(column) or kinds.is_float_dtype(column):
        numbers = column.to_numpy(np.float64, na_value=np.nan)
        if np.isnan(numbers).any():
            numbers = np.where(np.isnan(numbers), _NA_REAL, numbers)
        return _packed(low.FloatSexpVector, numbers, float)
    return _strings(column)


def _packed(kind: Any, values: np.ndarray, dtype: type) -> "Sexp":
    buffer = np.require(values, dtype, ["C", "W"]).data
    return kind.from_memoryview(buffer) if len(values) else kind([])


def from_r(obj: Any, inner: Convert | None = None) -> Any:
    """Convert vectors, factors, arrays, data frames and plain lists; leave the rest to rpy2."""
    low, inner = interface(), inner or from_r
    if obj.typeof == low.RTYPES.NILSXP:
        return None
    classes = classes_of(obj)
    if obj.typeof == low.RTYPES.VECSXP and (
        classes == {"list"} or classes & {"anylist", "solist", "listof", "data.frame"}
    ):
        names = _attribute(obj, "names")
        if "data.frame" in classes:
            columns = [pd.Series(_column(column)) for column in obj]
            return pd.concat(columns, axis=1, keys=list(names)) if columns else pd.DataFrame()
        items = [inner(item) for item in obj]
        is_named = names is not None and "" not in names and len(set(names)) == len(items)
        return dict(zip(names, items, strict=True)) if is_named else items
    if obj.typeof not in (
        low.RTYPES.LGLSXP,
        low.RTYPES.INTSXP,
        low.RTYPES.REALSXP,
        low.RTYPES.STRSXP,
    ):
        return for_user(obj)
    values, shape = _column(obj), _attribute(obj, "dim")
    return values if shape is None else np.asarray(values).reshape(tuple(shape), order="F")


def first(vector: Any) -> Any:
    """The one element of a converted vector, or None for R's NULL."""
    return None if vector is None else vector[0]


def classes_of(obj: Any) -> set[str]:
    """The classes of an R object."""
    return set(obj.rclass)


def for_user(obj: Any) -> Any:
    """An R object as `rpy2.robjects` presents it."""
    with high_level().default_converter.context() as rules:
        return rules.rpy2py(obj)


def _attribute(obj: Any, name: str) -> Any:
    return obj.do_slot(name) if name in obj.list_attrs() else None


def _column(vector: Any) -> Any:
    low, classes = interface(), classes_of(vector)
    if vector.typeof == low.RTYPES.STRSXP:
        return np.array([None if text is low.NA_Character else text for text in vector], object)
    if vector.typeof == low.RTYPES.VECSXP:
        return [from_r(item) for item in vector]
    is_real = vector.typeof == low.RTYPES.REALSXP
    raw = np.array(vector.memoryview() if len(vector) else [], float if is_real else np.int32)
    raw = raw.ravel(order="F")
    missing = np.isnan(raw) if is_real else raw == _NA_INTEGER
    if "integer64" in classes:  # bit64 stores an integer in the bytes of a double.
        raw, is_real = raw.view(np.int64), False
        missing = raw == np.iinfo(np.int64).min
    if "factor" in classes:
        levels = _column(vector.do_slot("levels")).tolist()
        return pd.Categorical.from_codes(
            np.where(missing, 0, raw) - 1, levels, "ordered" in classes
        )
    if classes & {"Date", "POSIXct"}:
        return pd.to_datetime(
            np.where(missing, np.nan, raw), unit="D" if "Date" in classes else "s"
        )
    if is_real:
        return np.where(missing, np.nan, raw)
    if vector.typeof == low.RTYPES.LGLSXP:
        return pd.arrays.BooleanArray(raw != 0, missing) if missing.any() else raw != 0
    return (
        pd.arrays.IntegerArray(raw.astype(np.int64), missing)
        if missing.any()
        else raw.astype(np.int64)
    )
