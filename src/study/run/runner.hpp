// The one runner. It knows no model family and no estimator.
#pragma once

#include "study/store/journal.hpp"

namespace covlab {

struct Progress {
  std::size_t done = 0;   ///< fits finished by this process
  std::size_t total = 0;  ///< fits that it has set out to do
  std::size_t failed = 0;
  std::size_t put_off = 0;    ///< their program was killed or could not start
  std::string why_put_off{};  ///< the first
};

/// Whether a design's results so far satisfy the rule.
bool is_precise(const Results& results, int design, const StoppingRule& rule);

/// Does the shard's fits that `results` lacks, and records each as it ends. Under a stopping rule
/// or a target it sets each design's replications in `results.manifest`. `report` is called a few
/// times a second, from another thread. Throws std::runtime_error at the end if any fit was put
/// off.
void run_study(const Study& study, const Shard& shard, Results& results, Journal& journal,
               const std::function<void(const Progress&)>& report);

}  // namespace covlab
