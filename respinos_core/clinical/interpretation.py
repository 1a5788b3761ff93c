"""What spirometry values suggest, by ERS/ATS 2022 (Stanojevic et al.) and GOLD."""

from collections.abc import Mapping

from respinos_core.clinical.gli import LLN_Z

RESPONSE_ABOVE_PCT = 10
GOLD_RATIO_BELOW_PCT = 70
_SEVERITIES = ((LLN_Z, "normal"), (-2.5, "mild"), (-4.0, "moderate"))
_GOLD_FROM_PCT = (80, 50, 30)

# For a clinician, and for the patient.
WORDING = {
    "normal": (
        "FEV1/FVC and FVC are within normal limits.",
        "Your results are in the range expected for your age, sex and height.",
    ),
    "obstruction": (
        "Obstruction: FEV1/FVC is below the lower limit of normal.",
        "Air leaves your lungs more slowly than expected, as it does when airways are narrow.",
    ),
    "possible_mixed": (
        "Obstruction with a low FVC, possibly mixed. Only total lung capacity can tell.",
        "You blow out less air than expected, and more slowly.",
    ),
    "possible_restriction": (
        "Low FVC with a normal ratio: possible restriction, which spirometry cannot confirm.",
        "You blow out less air than expected.",
    ),
    "prism": (
        "Low FEV1 and FVC with a normal ratio (PRISm). Spirometry cannot confirm restriction.",
        "You blow out less air than expected, both in the first second and in all.",
    ),
}


def pattern(z: Mapping[str, float]) -> str:
    """From the z-scores of `FEV1`, `FVC` and `ratio`."""
    low = {name for name, score in z.items() if score < LLN_Z}
    if "ratio" in low:
        return "possible_mixed" if "FVC" in low else "obstruction"
    if "FVC" in low:
        return "prism" if "FEV1" in low else "possible_restriction"
    return "normal"


def wording(z: Mapping[str, float]) -> tuple[str, str]:
    """The pattern for a clinician and for the patient. A lone low FEV1 has no pattern's name."""
    found = pattern(z)
    if found == "normal" and z["FEV1"] < LLN_Z:
        return (
            f"{WORDING[found][0]} FEV1 alone is below the lower limit of normal.",
            "You blow out a little less air in the first second than expected.",
        )
    return WORDING[found]


def severity(fev1_z: float) -> str:
    return next((name for down_to, name in _SEVERITIES if fev1_z >= down_to), "severe")


def response_pct(pre_l: float, post_l: float, predicted_l: float) -> float:
    """The change after a bronchodilator, in percent of the predicted value."""
    return round(100 * (post_l - pre_l) / predicted_l, 6)


def gold_grade(ratio_pct: float, fev1_pct_predicted: float) -> int | None:
    """From values after a bronchodilator; None when they show no airflow limitation."""
    if ratio_pct >= GOLD_RATIO_BELOW_PCT:
        return None
    return 1 + sum(fev1_pct_predicted < bound for bound in _GOLD_FROM_PCT)
