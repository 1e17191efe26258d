# data.table's times of day, which pass for numbers of seconds.

refuse_data_table <- function(x, name) abort_unit(x, name, "as.numeric(x) / 3600")
