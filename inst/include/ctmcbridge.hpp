// The C++ interface of the R package ctmcbridge: exact paths of a continuous-time Markov chain
// whose ends are known. It wraps ctmcbridge.h, and needs C++11 but neither Rcpp nor cpp11.
// The manual is ?"ctmcbridge-c" in R.
//
//     ctmcbridge::Sampler sampler(q.begin(), q.nrow());
//     ctmcbridge::Path path;
//     sampler.draw(from, to, time, path);

#ifndef CTMCBRIDGE_HPP
#define CTMCBRIDGE_HPP

#include <cstdint>
#include <memory>
#include <stdexcept>
#include <vector>

#include "ctmcbridge.h"

namespace ctmcbridge {

// As `to`, a path that may end in any state. It equals R's NA_INTEGER.
constexpr int any_state = CTMCBRIDGE_ANY_STATE;

enum class Method {
    automatic = CTMCBRIDGE_AUTO,
    rejection = CTMCBRIDGE_REJECTION,
    direct = CTMCBRIDGE_DIRECT,
    uniformization = CTMCBRIDGE_UNIFORMIZATION
};

// Every failure. `status()` is one of the `ctmcbridge_status` values in ctmcbridge.h.
class Error : public std::runtime_error {
public:
    Error(int status, const char *message) : std::runtime_error(message), status_(status) {}
    int status() const noexcept { return status_; }

private:
    int status_;
};

// The path enters state[i] at time[i], and time[0] is 0. Reusing one saves allocations.
struct Path {
    std::vector<int> state;
    std::vector<double> time;
};

namespace detail {

inline void check(int status, const ctmcbridge_error &error) {
    if (status != CTMCBRIDGE_OK) throw Error(status, error.message);
}

struct Free {
    void operator()(ctmcbridge_sampler *sampler) const { ctmcbridge_sampler_free(sampler); }
};

}  // namespace detail

// Loads the package, which calls R the first time. Making a Sampler does this too, so you need it
// only if other threads will make the first ones: call it before they start, on R's thread.
inline void load() {
    ctmcbridge_error error;
    detail::check(ctmcbridge_load(&error), error);
}

// Draws paths for one rate matrix, and keeps what it has prepared for them. It can be moved but
// not copied, and serves one thread at a time. It is still usable after a draw has failed.
class Sampler {
public:
    // `rates` is an n_states by n_states matrix, stored column by column as R stores it, with rows
    // as "from". It is copied.
    Sampler(const double *rates, int n_states, Method method = Method::automatic) {
        ctmcbridge_sampler *sampler;
        ctmcbridge_error error;
        const int code = static_cast<int>(method);
        detail::check(ctmcbridge_sampler_new(rates, n_states, code, &sampler, &error), error);
        sampler_.reset(sampler);
    }

    // Draws a path that is in `from` at time 0 and in `to` at `time`. States count from 0.
    //
    // R's generator gives the seed. So call this on R's thread, between GetRNGstate() and
    // PutRNGstate(), which Rcpp calls for an exported function. A long draw can be interrupted.
    void draw(int from, int to, double time, Path &path) {
        ctmcbridge_path drawn;
        ctmcbridge_error error;
        detail::check(ctmcbridge_draw(sampler_.get(), from, to, time, &drawn, &error), error);
        copy(drawn, path);
    }

    // The same with a seed of your own, which must differ from draw to draw. It never calls R, so
    // any thread may call it, and it cannot be interrupted.
    void draw(int from, int to, double time, std::uint64_t seed, Path &path) {
        ctmcbridge_path drawn;
        ctmcbridge_error error;
        detail::check(ctmcbridge_draw_seeded(sampler_.get(), from, to, time, seed, &drawn, &error),
                      error);
        copy(drawn, path);
    }

    // The log-density of a path of length `time`, given its first state: -Inf if a jump has rate 0.
    double log_density(const Path &path, double time) const {
        if (path.state.size() != path.time.size()) {
            throw Error(CTMCBRIDGE_ERROR_INPUT, "A path must have one time for each state.");
        }
        const ctmcbridge_path view = {path.state.size(), path.state.data(), path.time.data()};
        double value;
        ctmcbridge_error error;
        detail::check(ctmcbridge_log_density(sampler_.get(), &view, time, &value, &error), error);
        return value;
    }

    // The log of the probability of being in `to` a `time` after being in `from`. A path's
    // log-density less this is its log-density given both ends, which `draw` draws from.
    double log_prob(int from, int to, double time) {
        double value;
        ctmcbridge_error error;
        detail::check(ctmcbridge_log_prob(sampler_.get(), from, to, time, &value, &error), error);
        return value;
    }

    // The most bytes of a path or a table, and the most multiplications. They start at 4 GiB and
    // 1e11. ctmcbridge_set_limits() says what they bound, and what they do not.
    void set_limits(double max_bytes, double max_work) {
        ctmcbridge_error error;
        detail::check(ctmcbridge_set_limits(sampler_.get(), max_bytes, max_work, &error), error);
    }

private:
    static void copy(const ctmcbridge_path &drawn, Path &path) {
        // Most paths are so short that this beats two calls of memmove().
        path.state.clear();
        path.time.clear();
        for (std::size_t i = 0; i < drawn.length; i++) {
            path.state.push_back(drawn.state[i]);
            path.time.push_back(drawn.time[i]);
        }
    }

    std::unique_ptr<ctmcbridge_sampler, detail::Free> sampler_;
};

}  // namespace ctmcbridge

#endif
