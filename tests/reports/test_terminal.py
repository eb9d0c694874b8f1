import io
import sys
from dataclasses import replace

import pandas as pd

from planner.reports.terminal import show, show_table


def test_users_text_stays_text(result, capsys):
    show(result)
    shown = capsys.readouterr().out
    assert "=Convert <b>3</b> [bold]sites[/bold]." in shown
    assert r"[red]007\x1b[2J" in shown
    assert "\x1b" not in shown
    assert "Warning: <script>mind" in shown


def test_assumptions_only_when_asked(result, capsys):
    show(result)
    assert "15.96" not in capsys.readouterr().out
    show(result, assumptions=True)
    assert "15.96" in capsys.readouterr().out


def test_a_wide_table_cuts_no_figure(capsys):
    show_table(pd.DataFrame({f"figure_{n}": [1_234_500 + n] for n in range(30)}), {})
    shown = capsys.readouterr().out
    assert all(f"{1_234_500 + n:,}" in shown for n in range(30))


def test_output_that_is_not_unicode(result, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="ascii"))
    show(replace(result, headlines=["₹5"], units={"value": "₹"}))
    assert rb"\u20b95" in sys.stdout.buffer.getvalue()
