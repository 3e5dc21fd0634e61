using DistributedMining.Core.Serialization;

namespace DistributedMining.Core.Duplicates;

/// <summary>How much one task takes on. No result depends on these; tests shrink them to make small data behave as large.</summary>
/// <param name="PartitionPostings">The band postings of one partition.</param>
/// <param name="RangePostings">The postings that one task joins.</param>
/// <param name="ResolverLoad">The rows and pairs among which one task selects keepers.</param>
/// <param name="IndexPartEntries">The entries in one file of the stored buckets.</param>
/// <param name="SortBytes">The documents that one task sorts by preference.</param>
/// <param name="FirstBudget">The members that a bucket proposes to a document in the first round.</param>
[Stored("TaskLimits")]
internal sealed record TaskLimits(
    [Stored("HomePostings")] int PartitionPostings = 1 << 21,
    [Stored("RangePostings")] int RangePostings = 1 << 18,
    [Stored("JudgeLoad")] int ResolverLoad = 1 << 19,
    [Stored("IndexPartEntries")] int IndexPartEntries = 1 << 20,
    [Stored("SortBytes")] int SortBytes = 1 << 24,
    [Stored("FirstBudget")] int FirstBudget = 8);
