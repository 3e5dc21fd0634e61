using DistributedMining.Core.Duplicates;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>A search between two rounds.</summary>
/// <param name="Found">What it has found.</param>
/// <param name="Budget">The members that a bucket may propose to a document in the next round; 0 once all is settled.</param>
/// <param name="Empty">The number of empty documents.</param>
/// <param name="EdgeCounts">For each partition, the pairs in <see cref="SearchState.Edges"/>.</param>
/// <param name="Signed">Before the first round, the documents' band postings and content hashes.</param>
internal sealed record SearchProgress(SearchState Found, int Budget, long Empty, long[] EdgeCounts, SignedDocuments? Signed = null)
{
    public IEnumerable<Shuffle> Shuffles => Signed is null ? Found.Shuffles : [.. Found.Shuffles, Signed.Postings.Shuffle, Signed.Hashes];
}

internal sealed record SignedDocuments(Postings Postings, Shuffle<Records<HashedRow>> Hashes);

/// <summary>
/// Finds the matches that the goal needs, in rounds. In each, a document is compared with only the first few members of each of
/// its buckets. That settles nearly all of them, even in a huge bucket of near copies; for the rest the budget grows eightfold,
/// removed documents drop out, and hot buckets are split by their documents' rarest shingles.
/// </summary>
internal sealed class DuplicateSearch(JobContext job, SearchPlan search, bool transitive, long maxPairs)
{
    private const string Checkpoint = "search";
    private const int BudgetGrowth = 8, Unlimited = 1 << 30, PairsToEstimateFrom = 2_000_000;

    /// <summary>Makes whatever is missing of the corpus's stored buckets.</summary>
    public static async Task IndexCorpusAsync(JobContext job, SearchPlan search)
    {
        IndexPart[] missing = (await job.MapAsync(new FindMissingPartsTask(search), Partition.Range(1)))[0];
        await job.MapAsync(new BuildPartTask(search), [.. missing.Where(part => part.Partitions == 1)]);
        await job.MapAsync(new BuildPartTask(search), [.. missing.Where(part => part.Partitions > 1)]);
    }

    public async Task<SearchProgress> RunAsync()
    {
        SearchProgress progress = job.Restore<SearchProgress>(Checkpoint) ?? await SignAsync();
        await job.CheckpointAsync(Checkpoint, progress, progress.Shuffles);
        while (progress.Budget > 0)
        {
            progress = await RoundAsync(progress);
            await job.CheckpointAsync(Checkpoint, progress, progress.Shuffles);
        }

        return progress;
    }

    private Postings CreatePostings(int ranges) => new(job.CreateShuffle<Records<Posting, long>>(), ranges);

    private BucketJoinTask CreateJoin(Postings postings, int budget) =>
        new(search, postings, budget, job.CreateShuffle<Records<CandidateRun, long>>());

    private async Task<SearchProgress> SignAsync()
    {
        job.Phase("signing", 0.2, 0.6);
        var sign = new SignTask(
            search, CreatePostings(search.BandRanges), job.CreateShuffle<Records<HashedRow>>(), job.CreateShuffle<Records<Link>>());
        long empty = (await job.MapAsync(sign, search.PostedPartitions)).Sum(count => (long)count);
        var signed = new SignedDocuments(sign.Postings, sign.Hashes);
        return new SearchProgress(
            new() { Copies = [sign.Copies] }, search.Limits.FirstBudget, empty, new long[search.Partitions.Length], signed);
    }

    private async Task<SearchProgress> RoundAsync(SearchProgress progress)
    {
        job.Phase(progress.Signed is null ? "joining crowded buckets" : "joining buckets", 0.6, 0.7);
        (SearchState found, RoundCandidates candidateRuns) = progress.Signed is { } signed
            ? await JoinAllAsync(progress.Found, signed, progress.Budget)
            : (progress.Found, await JoinOpenAsync(progress.Found, progress.Budget));

        job.Phase("verifying", 0.7, 0.8);
        Verified verified = await VerifyAsync(found, candidateRuns);
        found = found with { Edges = [.. found.Edges, verified.Edges], Unfinished = verified.Unfinished };
        long[] edgeCounts = [.. progress.EdgeCounts.Zip(verified.EdgeCounts, (earlier, added) => earlier + added)];

        job.Phase("selecting keepers", 0.8, 0.85);
        bool goesOn = !verified.Unfinished.IsEmpty;
        if (search.Goal != SearchGoal.Pairs || !goesOn)
        {
            var keepers = new KeeperSelection(job, search, Resolver.Assign(search, edgeCounts));
            (found, bool anyOpen) = transitive ? (await keepers.ConnectAsync(found), false) : await keepers.SelectAsync(found);
            goesOn = search.Goal == SearchGoal.Keeper ? anyOpen : goesOn;
        }

        // Only a list of pairs needs the edges once they have been judged.
        if (search.Goal != SearchGoal.Pairs)
        {
            found = found with { Edges = [] };
            Array.Clear(edgeCounts);
        }

        int budget = goesOn ? (int)Math.Min(Unlimited, (long)progress.Budget * BudgetGrowth) : 0;
        return new SearchProgress(found, budget, progress.Empty, edgeCounts);
    }

    /// <summary>The first round's join, which also finds the copies between partitions.</summary>
    private async Task<(SearchState Found, RoundCandidates CandidateRuns)> JoinAllAsync(
        SearchState found, SignedDocuments signed, int budget)
    {
        var copySearch = new CopySearch(signed.Hashes, job.CreateShuffle<Records<Link>>());
        BucketJoinTask join = CreateJoin(signed.Postings, budget) with { CopySearch = copySearch };
        JoinCounts counts = (await job.ReduceAsync(join, Partition.Range(signed.Postings.Ranges)))!;
        found = found with { Copies = [.. found.Copies, copySearch.Copies] };
        await RefuseTooManyPairsAsync(found, counts.PairsInBuckets);
        return (found, new RoundCandidates(join.CandidateRuns));
    }

    /// <summary>A later round's join, of the documents that still matter.</summary>
    private async Task<RoundCandidates> JoinOpenAsync(SearchState found, int budget)
    {
        Postings postings = await RepostAsync(found, sample: null);
        Shuffle<Records<HotBucketRow>>? hotBuckets = search.Measure.Kind == MeasureKind.Jaccard
            ? job.CreateShuffle<Records<HotBucketRow>>()
            : null;
        BucketJoinTask join = CreateJoin(postings, budget) with { HotBuckets = hotBuckets };
        JoinCounts counts = await job.ReduceAsync(join, postings.Shuffle.ToInputs()) ?? JoinCounts.None;
        return new RoundCandidates(
            join.CandidateRuns,
            counts.HotBucketRows > 0 ? await JoinPrefixesAsync(found, hotBuckets!, counts.HotBucketRows, budget) : null);
    }

    private async Task<Postings> RepostAsync(SearchState found, DocumentSample? sample)
    {
        Postings postings = CreatePostings(search.BandRanges);
        await job.ShuffleAsync(new RepostTask(search, found, postings, sample), search.PostedPartitions);
        return postings;
    }

    /// <summary>Splits the hot buckets by the prefix filter (Chaudhuri, Ganti and Kaushik, 2006), and gives its candidates.</summary>
    private async Task<Shuffle<Records<CandidateRun, long>>> JoinPrefixesAsync(
        SearchState found, Shuffle<Records<HotBucketRow>> hotBuckets, long hotBucketRows, int budget)
    {
        DocumentPartition[] partitions = search.PartitionsAt(hotBuckets.Partitions);
        int counters = (int)Math.Clamp(hotBucketRows * 16, 1 << 16, 1 << 20);
        ShingleCounts counts = (await job.ReduceAsync(new CountShinglesTask(search, hotBuckets, counters), partitions))!;
        Postings postings = CreatePostings(search.RangesFor((long)(2 * (1 - search.Threshold) * counts.Total)));
        await job.ShuffleAsync(
            new PostPrefixesTask(search, new() { Decisions = found.Decisions }, hotBuckets, counts, postings), partitions);
        BucketJoinTask join = CreateJoin(postings, budget) with { OfPrefixes = true };
        await job.ReduceAsync(join, postings.Shuffle.ToInputs());
        return join.CandidateRuns;
    }

    private async Task<Verified> VerifyAsync(SearchState found, RoundCandidates candidateRuns)
    {
        DocumentPartition[] partitions = search.PartitionsAt(candidateRuns.OfBands.Partitions);
        var copies = new SearchState { Copies = found.Copies };
        Shuffle<Records<int>> requests = job.CreateShuffle<Records<int>>();
        await job.ShuffleAsync(new RequestTask(search, copies, candidateRuns, requests), partitions);
        Shuffle<Records<FeatureRow, byte>> features = await ServeTask.RunAsync(job, search, copies, requests);
        var verify = new VerifyTask(
            search, copies, candidateRuns, features, job.CreateShuffle<Records<Edge>>(), job.CreateShuffle<Records<int>>());
        long[] edgeCounts = new long[search.Partitions.Length];
        foreach ((DocumentPartition partition, long count) in partitions.Zip(await job.MapAsync(verify, partitions)))
        {
            edgeCounts[partition.Index] = count;
        }

        return new Verified(verify.Edges, verify.Unfinished, edgeCounts);
    }

    /// <summary>Counts the pairs among a sample of the documents, before any work that grows with the number of pairs.</summary>
    private async Task RefuseTooManyPairsAsync(SearchState found, long pairsInBuckets)
    {
        if (search.Goal != SearchGoal.Pairs || pairsInBuckets <= maxPairs)
        {
            return;
        }

        var sample = new DocumentSample(Math.Min(1, Math.Sqrt((double)PairsToEstimateFrom / pairsInBuckets)), search.Measure.Seed);
        Postings postings = await RepostAsync(found, sample);
        BucketJoinTask join = CreateJoin(postings, Unlimited) with { Sample = sample };
        await job.ReduceAsync(join, postings.Shuffle.ToInputs());
        Verified verified = await VerifyAsync(found, new RoundCandidates(join.CandidateRuns));
        double estimate = verified.EdgeCounts.Sum() / (sample.Share * sample.Share);
        if (estimate > maxPairs)
        {
            double unit = sample.Share < 1 ? Math.Pow(10, Math.Max(0, Math.Floor(Math.Log10(estimate)) - 1)) : 1;
            estimate = Math.Round(estimate / unit) * unit;
            throw MiningException.Limit(
                FormattableString.Invariant($"`ListPairs` would list about {estimate:N0} pairs, and the limit is {maxPairs:N0}. ")
                + "Use `ListRemoved`, which gives one row for each removed document, or raise `Threshold` or `MaxPairs`.");
        }
    }

    /// <summary>A round's verified pairs, the rows that have more candidates, and each partition's number of pairs.</summary>
    private sealed record Verified(Shuffle<Records<Edge>> Edges, Shuffle<Records<int>> Unfinished, long[] EdgeCounts);
}
