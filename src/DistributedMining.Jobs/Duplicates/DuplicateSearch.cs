using DistributedMining.Core.Duplicates;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>What a search has found so far.</summary>
/// <param name="Mail">Signatures, copies, verdicts, and as the goal needs them pairs, unfinished rows and the forest.</param>
/// <param name="Budget">The members that a bucket may offer to a document in the next round; 0 once all is settled.</param>
/// <param name="Empty">The number of empty documents.</param>
internal sealed record SearchState(Mail Mail, int Budget, long Empty);

/// <summary>
/// Finds the matches that the goal needs, in rounds. In each, a document is compared with only the first few members of each of
/// its buckets. That settles nearly all of them, even in a huge bucket of near copies; for the rest the budget grows eightfold,
/// removed documents drop out, and crowded buckets are split by their documents' rarest shingles.
/// </summary>
internal sealed class DuplicateSearch(JobContext job, Search search, bool transitive, long mostPairs)
{
    private const string Checkpoint = "search";
    private const int BudgetGrowth = 8, Unlimited = 1 << 30, PairsToEstimateFrom = 2_000_000;

    private readonly KeeperSelection keepers = new(job, search);

    /// <summary>Makes whatever is missing of the corpus's stored buckets.</summary>
    public static async Task IndexCorpusAsync(JobContext job, Search search)
    {
        IndexPart[] missing = (await job.MapAsync(new FindMissingPartsTask(search), Partition.Range(1)))[0];
        await job.MapAsync(new BuildPartTask(search), [.. missing.Where(part => part.Homes == 1)]);
        await job.MapAsync(new BuildPartTask(search), [.. missing.Where(part => part.Homes > 1)]);
    }

    public async Task<SearchState> RunAsync()
    {
        SearchState state = job.Restore<SearchState>(Checkpoint) ?? await SignAsync();
        while (state.Budget > 0)
        {
            job.Checkpoint(Checkpoint, state);
            state = await RoundAsync(state);
        }

        job.Checkpoint(Checkpoint, state);
        return state;
    }

    private async Task<SearchState> SignAsync()
    {
        job.Phase("signing", 0.2, 0.6);
        Mail signed = await job.PostAsync(new SignTask(search), search.SourceHomes);
        return new SearchState(Mail.None.With(signed), search.Limits.FirstBudget, signed[Tally.Empty]);
    }

    private async Task<SearchState> RoundAsync(SearchState state)
    {
        bool isFirst = state.Budget == search.Limits.FirstBudget;
        job.Phase(isFirst ? "joining buckets" : "joining crowded buckets", 0.6, 0.7);
        Mail known = state.Mail, offers;
        bool hasPrefixes = false;
        if (isFirst)
        {
            offers = await job.PostAsync(new JoinTask(search, known, Channel.Signatures, state.Budget), Partition.Range(search.KeyRanges));
            known = known.Without(Channel.Hashes).With(offers.Only(Channel.Copies));
            await RefuseTooManyPairsAsync(known, offers[Tally.PairsInBuckets]);
        }
        else
        {
            offers = await RejoinAsync(known, state.Budget, sample: null);
            hasPrefixes = offers[Tally.CrowdRows] > 0;
            offers = hasPrefixes ? offers.Merge(await JoinPrefixesAsync(known, offers, state.Budget)) : offers;
        }

        job.Phase("verifying", 0.7, 0.8);
        Mail verified = await VerifyAsync(known, offers, hasPrefixes);
        job.Phase("selecting keepers", 0.8, 0.85);
        known = known.Without(Channel.Unfinished).With(verified);
        bool goesOn = verified[Tally.Unfinished] > 0;
        if (search.Goal != SearchGoal.Pairs || !goesOn)
        {
            (known, bool anyOpen) = transitive ? await keepers.ConnectAsync(known) : await keepers.SelectAsync(known);
            known = search.Goal == SearchGoal.Pairs ? known : known.Without(Channel.Edges);
            goesOn = search.Goal == SearchGoal.Keeper ? anyOpen : goesOn;
        }

        return state with { Mail = known, Budget = goesOn ? (int)Math.Min(Unlimited, (long)state.Budget * BudgetGrowth) : 0 };
    }

    private async Task<Mail> RejoinAsync(Mail known, int budget, DocumentSample? sample)
    {
        Mail reposts = await job.PostAsync(new RepostTask(search, known, sample), search.SourceHomes);
        bool listsCrowds = search.Measure.Kind == MeasureKind.Jaccard;
        return await job.PostAsync(
            new JoinTask(search, reposts, Channel.Reposts, budget, listsCrowds, sample), Ranges(reposts, Channel.Reposts));
    }

    private async Task<Mail> JoinPrefixesAsync(Mail known, Mail offers, int budget)
    {
        Home[] homes = search.HomesAt(offers.Recipients(Channel.Crowd));
        Mail crowd = offers.Only(Channel.Crowd).With(known.Only(Channel.Verdicts));
        int counters = (int)Math.Clamp(offers[Tally.CrowdRows] * 16, 1 << 16, 1 << 20);
        ShingleCounts counts = (await job.ReduceAsync(new CountShinglesTask(search, crowd, counters), homes))!;
        int ranges = search.RangesFor((long)(2 * (1 - search.Threshold) * counts.Total));
        Mail posted = await job.PostAsync(new PostPrefixesTask(search, crowd, counts, ranges), homes);
        return await job.PostAsync(new JoinTask(search, posted, Channel.Prefixes, budget), Ranges(posted, Channel.Prefixes));
    }

    private async Task<Mail> VerifyAsync(Mail known, Mail offers, bool hasPrefixes)
    {
        Home[] homes = search.HomesAt(offers.Recipients(Channel.Offers));
        Mail copies = known.Only(Channel.Copies), candidates = copies.With(offers.Only(Channel.Offers, Channel.PrefixOffers));
        Mail requests = await job.PostAsync(new RequestTask(search, candidates, hasPrefixes), homes);
        Mail features =
            await job.PostAsync(new ServeTask(search, copies.With(requests)), search.HomesAt(requests.Recipients(Channel.Requests)));
        return await job.PostAsync(new VerifyTask(search, candidates.With(features), hasPrefixes), homes);
    }

    /// <summary>Counts the pairs among a sample of the documents, before any work that grows with the number of pairs.</summary>
    private async Task RefuseTooManyPairsAsync(Mail known, long pairsInBuckets)
    {
        if (search.Goal != SearchGoal.Pairs || pairsInBuckets <= mostPairs)
        {
            return;
        }

        var sample = new DocumentSample(Math.Min(1, Math.Sqrt((double)PairsToEstimateFrom / pairsInBuckets)), search.Measure.Seed);
        Mail verified = await VerifyAsync(known, await RejoinAsync(known, Unlimited, sample), hasPrefixes: false);
        double estimate = verified[Tally.Edges] / (sample.Share * sample.Share);
        if (estimate > mostPairs)
        {
            double unit = sample.Share < 1 ? Math.Pow(10, Math.Max(0, Math.Floor(Math.Log10(estimate)) - 1)) : 1;
            estimate = Math.Round(estimate / unit) * unit;
            throw MiningException.Limit(
                FormattableString.Invariant($"--pairs would list about {estimate:N0} pairs, and the limit is {mostPairs:N0}. ")
                + "Use --removed, which gives one row for each removed document, or raise --threshold or --max-pairs.");
        }
    }

    private static Partition[] Ranges(Mail mail, Channel channel) => [.. mail.Recipients(channel).Select(index => new Partition(index))];
}

internal static class MailStages
{
    /// <summary>Runs a stage and gives all that its tasks sent.</summary>
    public static async Task<Mail> PostAsync<TInput>(this JobContext job, IShardTask<TInput, Mail> task, TInput[] inputs)
        where TInput : class, IShardInput => await job.ReduceAsync(task, inputs) ?? Mail.None;
}
