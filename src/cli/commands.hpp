// The commands, once their arguments are parsed. Each returns the exit status.
#pragma once

#include <optional>

#include "config/asked_effects.hpp"
#include "config/config.hpp"
#include "estimation/ml/profile.hpp"
#include "readers/reader.hpp"
#include "report/tables/after_fit.hpp"
#include "study/run/redo.hpp"
#include "study/store/import.hpp"
#include "study/store/journal.hpp"

namespace covlab::cli {

/// The arguments that only the commands of after_fit.cpp take.
struct AfterFit {
  std::string format = "text";
  std::string interval = "delta";
  std::optional<int> draws;
  config::AskedEffects effects;
  std::string other_data, drop, money;
  Names names;
  FitTableOptions table;
};

/// Every argument of every command.
struct Arguments {
  std::string program;
  std::string file;
  std::string data;
  std::string out;
  Names inputs;
  std::optional<std::uint64_t> seed;
  std::optional<int> replications;
  std::optional<int> design;
  std::optional<int> replication;
  std::string shard;
  bool extend = false;
  Redo redo;
  bool partial = false;
  bool frame = false;
  std::string method;
  Names tests;
  std::string tables;
  bool evaluate = false;
  bool json = false;
  Names joint;
  std::string type = "all", interval = "none";  ///< of a prediction
  Names formulas;
  ProfileOptions profile;
  AfterFit after;
  ImportOptions import;
  ReadOptions reading;
  int shards = 1;
  std::optional<int> throttle;
  bool dry_run = false;
  Names sbatch_options;
};

int run(const Arguments& arguments);
int summarize(const Arguments& arguments);
int submit(const Arguments& arguments);
int status(const Arguments& arguments);
int simulate(const Arguments& arguments);
int check(const Arguments& arguments);
int print_config(const Arguments& arguments);
int formula(const Arguments& arguments);
int configs(const Arguments& arguments);
int fit(const Arguments& arguments);
int coefficients(const Arguments& arguments);
int predict(const Arguments& arguments);
int lrtest(const Arguments& arguments);
int profile(const Arguments& arguments);
int derive(const Arguments& arguments);
int effects(const Arguments& arguments);
int scenario(const Arguments& arguments);
int loglik(const Arguments& arguments);
int table(const Arguments& arguments);

/// A saved fit that has estimates. It warns if they are no maximum.
SavedFit read_estimates(const std::string& folder);

/// Throws InputError if the fit has none.
std::shared_ptr<const Model> model_of(const SavedFit& saved, const std::string& folder);

/// The config, with --seed and --replications applied to its study, which it must have.
config::Config read_study_config(const Arguments& arguments);
/// A data file, under the options for reading one. Its warnings go to standard error.
Table read_data(const std::string& path, const Arguments& arguments, ColumnUse use);

/// Writes it to --out, as CSV or as a frame.
void deliver_data(const Table& table, const Arguments& arguments, const Names& outcomes = {});

/// What these models need of a file. A method without one, which is null here, needs all of it.
ColumnUse use_by(const std::vector<std::shared_ptr<const Model>>& models);

/// The design that --design names.
const Design& chosen_design(const Study& study, const Arguments& arguments);

}  // namespace covlab::cli
