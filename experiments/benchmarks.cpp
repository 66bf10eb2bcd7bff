// Google Benchmark timings of the normal kernel and the likelihood, on one thread.
// usage: covlab_benchmarks [--benchmark_...] CONFIG DATA RECTANGLES.json
// analysis/benchmark.py runs it beside its peers. It uses the library's inner headers.
#include <benchmark/benchmark.h>

#include <iostream>

#include "../tests/support/reference_rectangles.hpp"
#include "config/config.hpp"
#include "kernel_floor.hpp"
#include "models/problem.hpp"
#include "normal/orthant.hpp"
#include "os/instruction_set.hpp"
#include "os/memory.hpp"
#include "os/parallel.hpp"
#include "readers/reader.hpp"
#include "study/measures/measures.hpp"

namespace {

using namespace covlab;
using normal::Integration;

/// The value, every row's scores and their sum at the maximum, with the data repeated `copies`
/// times; or only the exponentials and normal distribution functions that they need.
void likelihood(benchmark::State& state, const Method& method, const Table& data,
                std::size_t copies, bool only_floor) {
  Random random("unused");
  const Fit fit = method.fit(data, random, {});
  std::vector<std::size_t> rows(copies * data.rows());
  for (std::size_t row = 0; row < rows.size(); ++row) rows[row] = row % data.rows();
  const Problem problem = method.model->bind(data.select(rows), method.likelihood->likelihood);
  Vector natural = problem.start;
  for (const Estimate& parameter : fit.parameters) {
    if (!parameter.derived)
      natural[problem.parameters.position(parameter.name)] = parameter.estimate;
  }
  const Rule rule = problem.likelihood->evaluate(natural, Want::values, {}).rule;
  const auto evaluate = [&] {
    return problem.likelihood->evaluate(natural, Want::gradient, rule).value;
  };
  normal::kernel_counts() = {};
  const double value = evaluate();
  const normal::KernelCounts counts = normal::kernel_counts();
  while (state.KeepRunning())
    benchmark::DoNotOptimize(only_floor ? normal::do_only(counts) : evaluate());
  state.counters["exponentials"] =
      static_cast<double>(counts.exponentials[0] + counts.exponentials[1]);
  state.counters["cdfs"] = static_cast<double>(counts.cdfs[0] + counts.cdfs[1]);
  state.counters["log_likelihood"] = value;
  state.counters["error"] = std::abs(
      value - problem.likelihood->evaluate(natural, Want::gradient, {Effort::check}).value);
}

/// log P and its derivatives for each reference rectangle repeated in 64 rows.
void rectangles(benchmark::State& state, std::vector<testing::Reference> cases,
                const normal::IntegrationOptions& options) {
  constexpr Index rows = 64;
  std::vector<normal::Integrator> integrators;
  std::vector<normal::Plans> plans;
  std::vector<double> errors;
  normal::LogProbabilities out;
  for (testing::Reference& one : cases) {
    one.rectangle.lower = one.rectangle.lower.replicate(rows, 1).eval();
    one.rectangle.upper = one.rectangle.upper.replicate(rows, 1).eval();
    integrators.emplace_back(options, one.rectangle.dimensions(), 0, errors.size() + 1);
    plans.push_back(integrators.back().plan(one.rectangle));
    integrators.back().evaluate(one.rectangle, plans.back(), Effort::usual, out);
    errors.push_back(std::abs(out.value[0] - one.log_probability));
  }
  while (state.KeepRunning()) {
    for (std::size_t k = 0; k < cases.size(); ++k)
      integrators[k].evaluate(cases[k].rectangle, plans[k], Effort::usual, out);
  }
  std::sort(errors.begin(), errors.end());
  state.counters["rectangles"] = static_cast<double>(rows * cases.size());
  state.counters["median_error"] = quantile_of(errors, 0.5);
  state.counters["largest_error"] = errors.back();
}

void register_all(const Names& files) {
  const Method method = config::read_config(files[0]).methods.front();
  const Table data = read_table(files[1]);
  for (const std::size_t copies : {1, 10}) {
    benchmark::RegisterBenchmark(fmt::format("likelihood/{}", copies).c_str(), likelihood, method,
                                 data, copies, false);
  }
  benchmark::RegisterBenchmark("floor", likelihood, method, data, 1, true);
  const auto cases = testing::read_references(files[2]);
  // Quadrature hands the far tails to a rule in logarithms, so they are timed apart.
  const auto add = [&](int least, int most, bool in_tails, Integration integration, int points) {
    std::vector<testing::Reference> some = cases;
    std::erase_if(some, [&](const auto& one) {
      return one.rectangle.dimensions() < least || one.rectangle.dimensions() > most ||
             (one.log_probability < std::log(1e-8)) != in_tails;
    });
    const std::string name =
        fmt::format("rectangles/{} to {}{}/{}{}", least, most, in_tails ? ", below 1e-8" : "",
                    normal::name_of(integration),
                    integration == Integration::ghk ? fmt::format(", {} points", points) : "");
    benchmark::RegisterBenchmark(name.c_str(), rectangles, some,
                                 normal::IntegrationOptions{integration, points});
  };
  using enum Integration;
  for (const auto& [least, most] : {std::pair{2, 4}, std::pair{5, 6}, std::pair{7, 12}}) {
    if (most <= 6) add(least, most, false, quadrature, 1024);
    for (const int points : {64, 1024, 16384}) add(least, most, false, ghk, points);
    for (const Integration integration : {solow_joe, solow_joe_random, mendell_elston, tvbs})
      add(least, most, false, integration, 1024);
  }
  for (const Integration integration : {quadrature, ghk, solow_joe, mendell_elston, tvbs})
    add(2, 6, true, integration, 1024);
}

}  // namespace

int main(int argc, char** argv) try {
  benchmark::Initialize(&argc, argv);
  if (argc != 4) reject("usage: covlab_benchmarks [--benchmark_...] CONFIG DATA RECTANGLES.json");
  set_threads(1);
  keep_freed_memory();
  choose_instruction_set();
  register_all(Names(argv + 1, argv + argc));
  benchmark::AddCustomContext("instruction_set", normal::instruction_set());
  benchmark::RunSpecifiedBenchmarks();
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
