// Our loop of beast.R. It takes its seeds from R's generator.

// [[Rcpp::depends(ctmcbridge)]]
#include <Rcpp.h>

#include <ctmcbridge.hpp>

// The mean jumps of `n` paths, of each bridge in turn.
// [[Rcpp::export]]
double our_sweeps(Rcpp::NumericMatrix rates, std::vector<int> from, std::vector<int> to,
                  std::vector<double> time, int n) {
    ctmcbridge::Sampler sampler(rates.begin(), rates.nrow());
    ctmcbridge::Path path;
    double jumps = 0;
    for (size_t i = 0; i < static_cast<size_t>(n); i += from.size()) {
        for (size_t j = 0; j < from.size(); j++) {
            sampler.draw(from[j], to[j], time[j], path);
            jumps += path.state.size() - 1;
        }
    }
    return jumps / n;
}
