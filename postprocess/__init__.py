"""Result files, plots, reports and exports."""
