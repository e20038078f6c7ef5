"""A command's quick imports."""

from helpers import python


def test_moocore_is_whole_though_its_downloader_comes_late():
    printed = python(
        """
        import sys
        from pisa_support.process.startup import quick_imports

        with quick_imports(runs_users_code=False):
            import moocore
        early = moocore.__version__
        print(moocore.hypervolume([[1, 2]], [3, 3]), "urllib.request" in sys.modules)
        from moocore import get_dataset

        print(callable(get_dataset), early == moocore.__version__, hasattr(moocore, "nothing"))
        """
    )
    assert printed.split() == ["2.0", "False", "True", "True", "False"]
