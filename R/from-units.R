# Quantities from units.

refuse_units <- function(x, name) {
  abort_unit(x, name, "as.numeric(units::set_units(x, \"years\"))")
}
