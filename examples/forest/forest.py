"""A classifier's error against its size, on scikit-learn's handwritten digits.

pip install scikit-learn
pisa try forest.py kind=forest trees=20
pisa run auto forest.py --evaluations 100
"""

from sklearn.datasets import load_digits
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.model_selection import cross_validate
from sklearn.tree import DecisionTreeClassifier

from pisa_emo import Choice, Integer, Problem, Real

IMAGES, DIGITS = load_digits(return_X_y=True)
ENSEMBLES = {"forest": RandomForestClassifier, "extra": ExtraTreesClassifier}


def classify(kind: str, trees: int | None, leaves: int, features: float) -> dict[str, float]:
    """The share of wrong answers and the number of nodes, each the mean of three folds."""
    settings = {"max_leaf_nodes": leaves, "max_features": features, "random_state": 0}
    if kind == "tree":
        model = DecisionTreeClassifier(**settings)
    else:
        model = ENSEMBLES[kind](trees, **settings)
    folds = cross_validate(model, IMAGES, DIGITS, cv=3, return_estimator=True)
    fitted = [tree for fold in folds["estimator"] for tree in getattr(fold, "estimators_", [fold])]
    return {
        "error_rate": 1 - folds["test_score"].mean(),
        "nodes": sum(tree.tree_.node_count for tree in fitted) / 3,
    }


problem = Problem(
    classify,
    variables={
        "kind": Choice(["tree", *ENSEMBLES]),
        "trees": Integer(2, 64, log=True, when={"kind": list(ENSEMBLES)}),
        "leaves": Integer(10, 300, log=True),
        "features": Real(0.05, 1.0, step=0.05),
    },
    objectives=["error_rate", "nodes"],
)
