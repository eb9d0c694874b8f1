"""Where the shipped models and datasets lie: inside the package in a wheel, beside it in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
_ROOT = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent
MODELS = _ROOT / "models"
DATASETS = _ROOT / "datasets"
