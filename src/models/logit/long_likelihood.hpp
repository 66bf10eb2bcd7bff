#pragma once
// The conditional logit's likelihood on long rows. With d the utilities of a choice's other rows
// less that of the chosen one,  log P = -log(1 + Σ exp(d)).

#include <memory>
#include <optional>
#include <vector>

#include "models/likelihood.hpp"
#include "models/logit/choice_sets.hpp"
#include "models/system/design.hpp"
#include "models/system/layout.hpp"

namespace covlab::logit {

/// Those differences as functions of the parameters, in blocks of whole choices.
class LongDesign {
 public:
  /// The layout is of as_one_row().
  LongDesign(std::shared_ptr<const systems::Layout> layout, const LongRows& rows,
             const ChoiceSets& sets);

  /// As systems::Differences.
  void visit(const Vector& natural, const systems::VisitDifferences& visit) const;
  [[nodiscard]] systems::Predicted differences(std::size_t block, const Vector& natural) const;

  struct Block {
    std::vector<Index> ends;  ///< of each choice's differences
    /// Where the utility is linear, the differences at 0 and their slopes; else the corrections.
    systems::Predicted at_zero{};
    Vector squares{};                             ///< of the slopes, before they are differenced
    std::optional<systems::Predictor> utility{};  ///< where it is not linear
  };

  std::shared_ptr<const systems::Layout> layout;
  std::vector<Block> blocks;
  std::vector<std::vector<int>> choices;  ///< of each block
};

/// There is a weight for each of the design's choices. One of 0 leaves that choice out.
std::shared_ptr<const Likelihood> long_likelihood(std::shared_ptr<const LongDesign> design,
                                                  Vector weights);

}  // namespace covlab::logit
