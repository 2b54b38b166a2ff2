"""Every calculator, by the command that it stands under."""

from services.calculators import balancing_forms, bit_forms, design_forms

GROUPS = {
    "balance": balancing_forms.CALCULATORS,
    "bit": [bit_forms.INSPECT],
    "design": design_forms.CALCULATORS,
}
