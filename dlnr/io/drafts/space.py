"""Converting a file's coordinates and units to those of the network."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dlnr.arrays import Floats
from dlnr.errors import InputError
from dlnr.io.context.headers import unit_ratio, unit_symbol
from dlnr.io.context.options import ReadContext
from dlnr.io.tables.access import import_optional
from dlnr.io.tables.table import Coordinates, SourceTable
from dlnr.phrases import position

_WGS84 = "EPSG:4326"
_PIXELS = {"px", "voxel"}
_DISTORTION = 0.01  # A projection that changes lengths by more than this share gets a warning.


@dataclass(frozen=True)
class CoordinateSpace:
    """A projection, if there is one, followed by a change of scale."""

    scale: float
    unit: str | None
    file_unit: str | None
    file_crs: Any = None
    projection: Any = None
    axes: tuple[float, ...] | None = None  # A factor for each axis, where they differ.
    in_plan: bool = False  # Whether the network's heights are dropped.

    @property
    def crs(self) -> str | None:
        """The network's reference system. Scaled coordinates are no longer in any."""
        unscaled = self.scale == 1 and self.axes is None
        return self.projection.to_string() if self.projection and unscaled else None

    def factor(self, unit: str | None) -> float:
        """The factor from lengths in `unit`, or else the file's unit, to the network's unit."""
        if self.axes is not None:
            raise InputError(
                "`scale=` has a factor for each axis, which cannot convert stated lengths or "
                "offsets. Give one factor, or coordinates alone."
            )
        return self.width_factor(unit)

    def width_factor(self, unit: str | None) -> float:
        """Like `factor`, for a radius. If the axes' scales differ, it uses the first."""
        if unit == self.file_unit or unit_ratio(unit, self.file_unit) == 1:
            return self.scale
        if ratio := unit_ratio(unit, self.file_unit):
            return ratio * self.scale
        return unit_ratio(unit, self.unit) or self.scale

    def lengths(self, table: SourceTable, header: Any) -> Floats:
        """A column of lengths, or of distances along edges, in the network's unit."""
        if self._needs_pixel_size(unit := table.unit(header)):
            advice = "Give both in one unit"
            if unit_symbol(self.file_unit or "") in _PIXELS:
                advice += f", or the size of a {self.file_unit} in `scale=`, with `unit=`"
            raise InputError(
                f"{table.source}: {header!r} is in {unit}, but the network is in {self.file_unit}. "
                f"{advice}."
            )
        return table.numbers(header) * self.factor(unit)

    def _needs_pixel_size(self, unit: str | None) -> bool:
        """Whether just one of `unit` and the file's unit is pixels, and no scale relates them."""
        symbols = {unit_symbol(one or "") for one in (unit, self.file_unit)}
        is_mixed = None not in symbols and len(symbols - _PIXELS) == 1 and symbols & _PIXELS
        return bool(is_mixed) and not unit_ratio(unit, self.unit)

    def convert(self, values: Floats, crs: Any = None) -> Floats:
        """Convert coordinates in `crs`, or else in the file's system, to the network's."""
        source, values = crs or self.file_crs, values[:, :2] if self.in_plan else values
        if source != self.projection:
            values = _projected(values, source, self.projection)
        return _scaled(values, self.axes or self.scale, "scale")

    def convert_points(self, given: Coordinates, source: str, context: ReadContext) -> Floats:
        """Convert the points' coordinates to the network's system and unit."""
        if (point_scale := context.option("point_scale")) is not None:
            return _scaled(given.values, point_scale, "point_scale")
        crs = _stated_crs(given, source, context)
        if self.projection is None:
            if crs is not None and crs.is_geographic:
                raise InputError(
                    f"{source} is in longitude and latitude, but the network has no coordinate "
                    "reference system to project it to. Name the network's with `crs=`."
                )
            if self._needs_pixel_size(given.unit):
                context.warn(
                    "points in another unit",
                    f"The coordinates in {source} are in {given.unit}, but were taken as the "
                    f"network's {self.file_unit}. Give their factor in `point_scale=`.",
                )
            if (factor := self.width_factor(given.unit)) == self.scale:
                return self.convert(given.values)
            context.notes.append(f"Converted the points from {given.unit}, by {factor:g}.")
            return given.values * factor
        crs = crs or self.file_crs
        if crs.is_geographic:
            _check_degrees(given.values, source)
        if crs.to_2d() != self.projection.to_2d():
            context.notes.append(f"Projected the points from {crs.name} to {self.projection.name}.")
        ratio = 1.0 if crs.is_geographic else unit_ratio(given.unit, _unit(crs)) or 1.0
        return self.convert(given.values * ratio, crs)


def _scaled(values: Floats, factors: Any, option: str) -> Floats:
    if np.ndim(factors) and len(factors) < values.shape[1]:
        raise InputError(f"`{option}=` has 2 factors, but the coordinates have x, y and z.")
    return values * (np.asarray(factors)[: values.shape[1]] if np.ndim(factors) else factors)


def plain_space(
    file_unit: str | None, context: ReadContext, file_crs: Any = None, projection: Any = None
) -> CoordinateSpace:
    """The space of a source with this unit, with `scale=` and `unit=` applied."""
    scale, unit = context.option("scale"), context.option("unit")
    if np.ndim(scale) and len(set(scale)) > 1:
        factors = ", ".join(f"{factor:g}" for factor in scale)
        context.notes.append(f"Multiplied the axes by {factors}{f', to {unit}' if unit else ''}.")
        return CoordinateSpace(scale[0], unit, file_unit, file_crs, projection, tuple(scale))
    if np.ndim(scale):
        scale = scale[0]
    if scale is None:
        if unit and file_unit and not unit_ratio(file_unit, unit) and unit != file_unit:
            raise InputError(f"Lengths in {file_unit} need a `scale=` to become {unit}.")
        if unit and not file_unit:
            context.notes.append(
                f"The network states no unit, so its numbers were taken as {unit}."
            )
        scale, unit = unit_ratio(file_unit, unit) or 1.0, unit or file_unit
    elif scale == 1:
        unit = unit or file_unit
    if scale != 1:
        context.notes.append(
            f"Multiplied all lengths by {scale:g}{f', to {unit}' if unit else ''}."
        )
    return CoordinateSpace(scale, unit, file_unit, file_crs, projection)


def choose_space(given: Coordinates, source: str, context: ReadContext) -> CoordinateSpace:
    """Choose the projection and scale in which to measure a network with these coordinates."""
    if given.values.shape[1] > 2 and context.option("heights") == "ignore":
        context.notes.append(f"Ignored the heights in {source}.")
        in_plan = given._replace(values=given.values[:, :2])
        return replace(choose_space(in_plan, source, context), in_plan=True)
    crs = _stated_crs(given, source, context)
    if crs is None:
        return plain_space(None if given.unit == "°" else given.unit, context)
    if crs.is_geographic:
        _check_degrees(given.values, source)
    if context.option("to_crs") is not None:
        projection = _parsed(context.option("to_crs"))
        if not projection.is_projected:
            raise InputError(f"`to_crs=` must be a projection, which {projection.name} is not.")
    else:
        projection = _local_utm(given.values, crs) if crs.is_geographic else crs
    if projection != crs:
        context.notes.append(f"Projected the network from {crs.name} to {projection.name}.")
    if (
        given.values.shape[1] > 2
        and len(crs.axis_info) > 2
        and _height_unit(crs) != _unit(projection)
    ):
        context.notes.append(
            f"Converted the heights from {_height_unit(crs)} to {_unit(projection)}."
        )
    if _height_unit(projection) != _unit(projection):
        projection = projection.to_2d()  # Its heights are no longer in the system's own unit.
    if projection.is_projected:
        _check_distortion(given.values, crs, projection, context)
    return plain_space(_unit(projection), context, crs, projection)


def check_not_degrees(values: Floats, space: CoordinateSpace, source: str) -> None:
    """Raise an error if coordinates without a unit look like longitudes and latitudes."""
    if space.unit or space.projection or space.scale != 1 or not fits_globe(values):
        return
    extent = np.ptp(values[:, :2], axis=0).max()
    if 0 < extent < 5 and np.abs(values[:, :2]).max() > 5 * extent:
        raise InputError(
            f"The coordinates in {source}, such as {position(values[0])}, look like longitude and "
            'latitude. If they are, pass `crs="EPSG:4326"`; if not, name their unit with `unit=`.'
        )


def fits_globe(values: Floats) -> bool:
    """Whether all these could be longitudes and latitudes."""
    return bool((np.abs(values[:, :2]) <= [360, 90]).all())


def _stated_crs(given: Coordinates, source: str, context: ReadContext) -> Any:
    if given.crs is not None:
        return _parsed(given.crs)
    named = None if context.option("crs") is None else _parsed(context.option("crs"))
    if given.unit == "°" and not (named and named.is_geographic):
        context.notes.append(f"Took the longitudes and latitudes in {source} to be in WGS 84.")
        return _parsed(_WGS84)
    return named


def _parsed(crs: Any) -> Any:
    pyproj = import_optional("pyproj")
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(
            f"{crs!r} is not a coordinate reference system. Give a code such as EPSG:32633."
        ) from None


def _unit(crs: Any, axis: int = 0) -> str:
    name = crs.axis_info[axis].unit_name
    return unit_symbol(name) or name


def _height_unit(crs: Any) -> str:
    """The unit of heights: the stated one, else the horizontal one, or metres with degrees."""
    if len(crs.axis_info) > 2:
        return _unit(crs, 2)
    return "m" if crs.is_geographic else _unit(crs)


def _metres(crs: Any, axis: int) -> float:
    """The length in metres of an axis's unit. Heights without one follow `_height_unit`."""
    if axis >= len(crs.axis_info):
        return 1.0 if crs.is_geographic else _metres(crs, 0)
    return float(crs.axis_info[axis].unit_conversion_factor)


def _check_degrees(values: Floats, source: str) -> None:
    if not fits_globe(values):
        raise InputError(
            f"{source} should be in longitude and latitude, but reaches "
            f"{position(np.abs(values[:, :2]).max(axis=0))}. Check the order of the two, or name "
            "the right system with `crs=`."
        )


def _projected(values: Floats, source: Any, target: Any) -> Floats:
    pyproj, result = import_optional("pyproj"), values.copy()
    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
        plane = transformer.transform(*values[:, :2].T.tolist(), errcheck=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f"Cannot project from {source.name} to {target.name}: {error}. "
            "Check `crs=` and `to_crs=`."
        ) from None
    result[:, :2] = np.transpose(plane)
    result[:, 2:] *= _metres(source, 2) / _metres(target, 0)
    return result


def _sample_in_degrees(values: Floats, crs: Any) -> Floats:
    return _projected(values[:: max(len(values) // 200, 1), :2], crs, _parsed(_WGS84))


def _local_utm(values: Floats, crs: Any) -> Any:
    longitude, latitude = _sample_in_degrees(values, crs).T
    # The circular mean, which is also right across the date line.
    middle = np.angle(np.exp(1j * np.radians(longitude)).mean(), deg=True)
    zone = int((middle + 180) // 6) % 60 + 1
    return _parsed((32600 if latitude.mean() >= 0 else 32700) + zone)


def _check_distortion(values: Floats, crs: Any, projection: Any, context: ReadContext) -> None:
    """Warn if the projection distorts steps of one metre to the north or the east."""
    globe, here = _parsed(_WGS84), _sample_in_degrees(values, crs)
    ones, worst = np.ones(len(here)), 0.0
    for azimuth in (0, 90):
        there = np.transpose(globe.get_geod().fwd(*here.T, azimuth * ones, ones)[:2])
        step = _projected(there, globe, projection) - _projected(here, globe, projection)
        metres = np.hypot(*step.T) * _metres(projection, 0)
        worst = max(worst, np.abs(metres - 1).max())
    if worst > _DISTORTION:
        local = _local_utm(values, crs)
        how = "with `to_crs=`" if local == projection else f'such as `to_crs="{local.to_string()}"`'
        context.warn(
            "distorting projection",
            f"{projection.name} distorts lengths here by up to {worst:.0%}. Measure in a "
            f"projection made for the area, {how}.",
        )
