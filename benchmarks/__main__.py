from benchmarks import shunting

shunting.main()
