"""Choose the number of projected features by cross-validation, on a table with more features than rows."""

from sklearn.datasets import make_regression
from sklearn.model_selection import GridSearchCV, RepeatedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from resketch import SketchedRegression

X, y = make_regression(150, 600, n_informative=600, effective_rank=8, tail_strength=0.02, noise=3, random_state=0)
sizes = [2, 4, 8, 16, 32, 64, 110]
model = make_pipeline(StandardScaler(), SketchedRegression(random_state=0))
folds = RepeatedKFold(n_splits=5, n_repeats=2, random_state=0)
search = GridSearchCV(model, {"sketchedregression__p1": sizes}, cv=folds).fit(X, y)

for p1, score in zip(sizes, search.cv_results_["mean_test_score"], strict=True):
    print(f"p1 = {p1:3}: held-out R² = {score:5.2f}")
print("Chosen:", search.best_params_)
