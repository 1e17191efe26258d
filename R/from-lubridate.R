# lubridate's spans of time, which pass for numbers of seconds.

refuse_lubridate <- function(x, name) abort_unit(x, name, "lubridate::time_length(x, \"years\")")
