"""NORTA and QUARTA draws, and expectations with error bars."""
