"""Interrupts."""

from helpers import python


def test_an_interrupt_that_python_drops_comes_again():
    output = python("""
        import os, signal, time
        from pisa_support.process.signals import interrupt_on_signals

        class Finalised:
            def __del__(self):
                signal.raise_signal(signal.SIGTERM)

        interrupt_on_signals()
        try:
            Finalised()
            time.sleep(20)
        except KeyboardInterrupt:
            print("interrupted")
    """)
    assert output == "interrupted\n"
