"""The functions behind the studies: evaluation, backtest, sizing and market simulation."""
