// Loads the package's library as R would, and checks each method's mean jumps through the C interface.

#include <cmath>
#include <cstdio>

#include <ctmcbridge.h>

extern "C" void R_init_ctmcbridge(void *);

int main() {
    R_init_ctmcbridge(nullptr);
    // With two states and equal rates, the jumps are Poisson, given that their number is odd.
    const double rates[] = {-1, 1, 1, -1}, time = 2, exact = time / std::tanh(time);
    const int n_paths = 100000;
    int n_wrong = 0;
    for (int method = CTMCBRIDGE_AUTO; method <= CTMCBRIDGE_UNIFORMIZATION; method++) {
        ctmcbridge_sampler *sampler;
        ctmcbridge_path path;
        ctmcbridge_error error;
        double jumps = 0;
        int status = ctmcbridge_sampler_new(rates, 2, method, &sampler, &error);
        for (int seed = 0; seed < n_paths && status == CTMCBRIDGE_OK; seed++) {
            status = ctmcbridge_draw_seeded(sampler, 0, 1, time, seed, &path, &error);
            jumps += status == CTMCBRIDGE_OK ? path.length - 1 : 0;
        }
        if (status != CTMCBRIDGE_OK) {
            std::printf("Method %d failed: %s\n", method, error.message);
            return 1;
        }
        std::printf("Method %d: %.4f jumps, and the exact mean is %.4f\n", method, jumps / n_paths, exact);
        n_wrong += std::fabs(jumps / n_paths / exact - 1) > 0.01;
        ctmcbridge_sampler_free(sampler);
    }
    return n_wrong;
}
