#pragma once

#include "config/section.hpp"
#include "study/covariates.hpp"

namespace covlab::config {

/// Reads covariates, and each file that they name only once.
class CovariateReader {
 public:
  /// Files are found from `folder`. Without `open_files` they are left unread, and yield nothing.
  CovariateReader(Path folder, bool open_files)
      : folder_(std::move(folder)), open_files_(open_files) {}

  std::vector<Covariate> read(const Node& list, Settings& settings);
  [[nodiscard]] bool opens_files() const { return open_files_; }

 private:
  Covariate read_one(const Section& section);
  Covariate read_file_columns(const Section& section);

  struct File {
    std::shared_ptr<const Table> table;
    std::string checksum;
  };
  Path folder_;
  bool open_files_;
  std::map<Path, File> files_;
};

/// The names that an entry of `study.covariates` states.
Names stated_names(const Node& covariate);

}  // namespace covlab::config
