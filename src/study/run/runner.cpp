#include "study/run/runner.hpp"

#include <cmath>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "estimation/inference/tested_fits.hpp"
#include "linalg/matrix.hpp"
#include "os/interrupt.hpp"
#include "os/parallel.hpp"
#include "study/holdout.hpp"
#include "study/measures/curves.hpp"
#include "study/measures/performance.hpp"
#include "study/truth/true_values.hpp"

namespace covlab {
namespace {

// With fewer fits than this, a Monte Carlo error is itself too uncertain to stop by.
constexpr std::size_t least_to_judge = 20;

/// A share's error is taken as if two more fits had covered and two more had missed (Agresti and
/// Coull 1998), since a lucky streak would otherwise have none.
double cautious_error(const Performance& row, Measure measure) {
  const auto n = static_cast<double>(row.count(measure));
  if (n < least_to_judge) return infinity;
  if (!is_share(measure)) return row[measure].mcse;
  const double share = (n * row[measure].value + 2) / (n + 4);
  return std::max(row[measure].mcse, std::sqrt(share * (1 - share) / (n + 4)));
}

struct Task {
  int design;
  int replication;
};

/// What all the replications of a design share.
struct Prepared {
  Prepared(const Study& study, const Design& design, const Values& labels)
      : source(study, design), truth(design, source, labels) {}

  DataSource source;
  TrueValues truth;
};

class Runner {
 public:
  Runner(const Study& study, Results& results, Journal& journal,
         const std::function<void(const Progress&)>& report)
      : study_(study), results_(results), journal_(journal), report_(report) {}

  void run(const Shard& shard) {
    const auto is_to_do = [&](const Slot& slot, const StoredFit& fit) {
      return !fit.done() && Shard::owner(slot.design, slot.replication, shard.count) == shard.index;
    };
    const auto before = progress_.total;
    results_.for_each([&](const Slot& slot, const StoredFit& fit) {
      if (is_to_do(slot, fit)) ++progress_.total;
    });
    if (progress_.total == before) return;
    {
      const std::jthread watcher([this](const std::stop_token& stop) { watch(stop); });
      // They are listed a part at a time, so that a vast study begins at once.
      constexpr std::size_t most_listed = 1U << 20U;
      std::vector<Task> tasks;
      const auto perform_listed = [&] {
        parallel_for(tasks.size(), [&](std::size_t k) { perform(tasks[k]); });
        tasks.clear();
      };
      results_.for_each([&](const Slot& slot, const StoredFit& fit) {
        if (!is_to_do(slot, fit) || (!tasks.empty() && tasks.back().design == slot.design &&
                                     tasks.back().replication == slot.replication))
          return;
        if (tasks.size() == most_listed) perform_listed();
        tasks.push_back({slot.design, slot.replication});
      });
      perform_listed();
    }
    if (failed_sync_) std::rethrow_exception(failed_sync_);
    if (progress_.put_off == 0) return;
    throw std::runtime_error(
        fmt::format("the run is incomplete: {} could not be made, the first since {}",
                    counted(progress_.put_off, "fit"), progress_.why_put_off));
  }

 private:
  /// The last round begins after the request to stop, so it sees every fit however short the run.
  void watch(const std::stop_token& stop) {
    std::condition_variable_any never;
    bool is_last = false;
    for (int tick = 1; !is_last; ++tick) {
      std::unique_lock lock(mutex_);
      never.wait_for(lock, stop, std::chrono::milliseconds(200), [] { return false; });
      is_last = stop.stop_requested();
      const Progress now = progress_;
      lock.unlock();
      try {
        if (tick % 5 == 0 || is_last) journal_.sync();
      } catch (const std::runtime_error&) {
        failed_sync_ = std::current_exception();
        return;
      }
      report_(now);
    }
  }

  /// Tasks come design by design, so only the latest design's covariates need to be kept.
  std::shared_ptr<const Prepared> prepared_for(int design) {
    const std::lock_guard lock(prepared_mutex_);
    if (prepared_design_ != design) {
      prepared_ =
          std::make_shared<Prepared>(study_, study_.designs[design],
                                     results_.manifest.designs[design].labels.value_or(Values()));
    }
    prepared_design_ = design;
    return prepared_;
  }

  void perform(const Task& task) {
    check_interrupt();
    const Design& design = study_.designs[task.design];
    const auto prepared = prepared_for(task.design);
    const DataSource& source = prepared->source;
    Table data;
    Table holdout;
    std::string failure;
    bool is_put_off = false;
    try {
      data = source.draw(task.replication);
      if (!design.holdout.scores.empty()) holdout = source.draw_holdout(task.replication);
    } catch (const Interrupted&) {
      throw;
    } catch (const std::bad_alloc&) {
      throw;
    } catch (const Unavailable& error) {
      failure = std::string("for the DGP, ") + error.what();
      is_put_off = true;
    } catch (const std::exception& error) {
      failure = std::string("the data set could not be made: ") + error.what();
    }
    std::vector<Values> truths(results_.methods());
    try {
      if (failure.empty()) truths = prepared->truth.in(data, task.replication);
    } catch (const InputError&) {
      // The methods meet the same fault in these data, and report it.
    }
    Fits fits(
        data, [&](const Method& method) { return source.stream_for(method, task.replication); },
        std::bind_front(&TrueValues::context_for, &prepared->truth));
    for (int m = 0; m < results_.methods(); ++m) {
      const Slot slot{task.design, task.replication, m};
      const Method& method = (*design.methods)[m];
      if (const std::lock_guard lock(mutex_); !method.fit || results_.at(slot).done()) continue;
      try {
        if (is_put_off) {
          put_off(failure);
        } else {
          Fit fit = failure.empty() ? fits.tested(method, false) : Fit{Status::failed, failure};
          add_scores(design.holdout.scores, method, holdout, fit);
          record(slot, fit, truths[m]);
        }
      } catch (const Unavailable& error) {
        put_off(fmt::format("for the method '{}', {}", method.name, error.what()));
      }
    }
  }

  void put_off(const std::string& why) {
    const std::lock_guard lock(mutex_);
    if (progress_.put_off++ == 0) progress_.why_put_off = why;
  }

  void record(const Slot& slot, const Fit& fit, const Values& truth) {
    const std::string line = journal_line(results_.manifest, slot, fit, truth);
    const std::lock_guard lock(mutex_);
    journal_.append(line);
    results_.add(slot, fit, truth);
    ++progress_.done;
    if (fit.status == Status::failed) ++progress_.failed;
  }

  const Study& study_;
  Results& results_;
  Journal& journal_;
  const std::function<void(const Progress&)>& report_;
  std::mutex mutex_;  // guards the results, the journal and the progress
  Progress progress_;
  std::exception_ptr failed_sync_;  // the watcher's, until it ends
  std::mutex prepared_mutex_;
  std::shared_ptr<const Prepared> prepared_;
  int prepared_design_ = -1;
};

}  // namespace

bool is_precise(const Results& results, int design, const StoppingRule& rule) {
  const auto measure = static_cast<Measure>(index_of(measure_names, rule.measure));
  bool judged = false;
  for (int m = 0; m < results.methods(); ++m) {
    for (const Performance& row : performance_of(results, design, m)) {
      if (!rule.parameter.empty() && !is_same_parameter(row.parameter, rule.parameter)) continue;
      if (std::isnan(row[measure].value)) continue;
      if (!(cautious_error(row, measure) <= rule.mcse)) return false;
      judged = true;
    }
  }
  return judged;
}

void run_study(const Study& study, const Shard& shard, Results& results, Journal& journal,
               const std::function<void(const Progress&)>& report) {
  Runner runner(study, results, journal, report);
  if (study.target) {
    return follow_curves(results, study.replications, [&] {
      runner.run(shard);
      return true;
    });
  }
  if (!study.until) {
    runner.run(shard);
    return;
  }
  // The rule sees only whole batches in order, so where it stops depends on the data alone.
  std::vector<bool> going(results.designs(), true);
  for (int reached = 0; reached < study.replications && contains(going, true);) {
    // Each look costs as much as the fits so far are many, so it comes no sooner than 1% later.
    const int batch = study.until->batch;
    reached = std::min(study.replications, reached + batch * std::max(1, reached / 100 / batch));
    for (int d = 0; d < results.designs(); ++d) {
      if (going[d]) results.manifest.designs[d].replications = reached;
    }
    runner.run(shard);
    for (int d = 0; d < results.designs(); ++d)
      going[d] = going[d] && !is_precise(results, d, *study.until);
  }
}

}  // namespace covlab
