"""A machine's [hammer] and [clutch] tables."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from analysis.design.suspension import Suspension
from daq.tomlfile import BadKey, NotNegative, Positive, Table
from services.config.names import ChannelRef, Ref

Count = Annotated[int, Field(ge=1)]


class SpringsConfig(Table):
    anvil_t: Positive
    leaf_springs: Count
    leaf_stiffness_kn_m: Positive
    leaves: Count
    leaf_length_mm: Positive
    leaf_width_mm: Positive
    leaf_thickness_mm: Positive
    endurance_mpa: Positive
    air_springs: Annotated[int, Field(ge=0)] = 0
    air_pressure_kpa: NotNegative = 0.0
    air_diameter_mm: Positive = 800.0
    air_column_mm: Positive = 100.0
    air_sag_mm: NotNegative = 12.5
    leaf_factor: Positive = 1.0
    air_factor: Positive = 1.0
    tuned_hz: Positive | None = None

    def suspension(self) -> Suspension:
        return Suspension(
            1e3 * self.anvil_t, self.leaf_springs, 1e3 * self.leaf_stiffness_kn_m, self.leaves,
            self.leaf_length_mm / 1e3, self.leaf_width_mm / 1e3, self.leaf_thickness_mm / 1e3,
            self.air_springs, 1e3 * self.air_pressure_kpa, self.air_diameter_mm / 1e3,
            self.air_column_mm / 1e3, self.air_sag_mm / 1e3, self.leaf_factor, self.air_factor,
        )  # fmt: skip

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.suspension()
        return self


class HammerConfig(Table):
    anvil: Ref
    foundation: Ref | None = None
    force: Ref | None = None
    min_blow_m_s2: Positive = 5.0
    rebound_s: Annotated[float, Field(ge=0.1, le=2)] = 0.25
    springs: SpringsConfig | None = None

    def channels(self) -> dict[str, ChannelRef]:
        return {key: ref for key in ("anvil", "foundation", "force") if (ref := getattr(self, key))}

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, ref in self.channels().items():
            if ref.device != self.anvil.device:
                raise BadKey([key], "it must share the anvil's clock; put both on one device")
        return self


class ClutchConfig(Table):
    torque: Ref
    release_n_m: Positive
    limit_n_m: Positive | None = None
    output_speed: Ref | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.limit_n_m and self.limit_n_m <= self.release_n_m:
            raise BadKey(["limit_n_m"], "it must lie above release_n_m")
        return self
