"""Users' register maps: plain, with rows that move, and with a motor behind them."""
