using DistributedMining.Core.Duplicates;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>Turns verified pairs into decisions, in passes of resolvers that each hold a range of the documents.</summary>
internal sealed class KeeperSelection(JobContext job, SearchPlan search, Resolver[] allResolvers)
{
    /// <summary>Applies the keeper rule to the rows that are still open.</summary>
    public async Task<(SearchState Found, bool AnyOpen)> SelectAsync(SearchState found)
    {
        (Shuffle<Records<Decision>>[] decisions, bool anyOpen) = await ResolveAsync(found);
        return (found with { Decisions = decisions }, anyOpen);
    }

    /// <summary>Adds the pairs to the forest of connected groups, and keeps only each group's earliest document.</summary>
    public async Task<SearchState> ConnectAsync(SearchState found)
    {
        var known = new SearchState { Forest = found.Forest, Edges = found.Edges };
        Shuffle<Records<Link>>? forwarded = null;
        for (Resolver[] resolvers = allResolvers;
            resolvers.Length > 0;
            resolvers = [.. allResolvers.Where(resolver => resolver.HasAnyOf(forwarded!))])
        {
            var link = new LinkTask(search, known, forwarded, job.CreateShuffle<Records<Link>>(), job.CreateShuffle<Records<Link>>());
            await job.ShuffleAsync(link, resolvers);
            known = new SearchState { Forest = known.Forest.WithLatest(link.Forest) };
            forwarded = link.Forwards;
        }

        (Shuffle<Records<Decision>>[] decisions, _) = await ResolveAsync(new SearchState { Forest = known.Forest, Copies = found.Copies });
        return found with { Forest = known.Forest, Decisions = decisions };
    }

    private async Task<(Shuffle<Records<Decision>>[] Decisions, bool AnyOpen)> ResolveAsync(SearchState evidence)
    {
        Shuffle<Records<int>> subscriptions = job.CreateShuffle<Records<int>>();
        Shuffle<Records<ForwardedDecision>>[] answers = [];
        Shuffle<Records<Decision>>[] decisions = [];
        bool anyOpen = false;
        Resolver[] resolvers = allResolvers;
        for (bool isFirst = true; resolvers.Length > 0; isFirst = false)
        {
            var pass = new ResolverTask(
                search, evidence, subscriptions, isFirst, answers, job.CreateShuffle<Records<ForwardedDecision>>(),
                job.CreateShuffle<Records<Decision>>());
            ResolverOutcome[] outcomes = await job.MapAsync(pass, resolvers);
            answers = [.. answers, pass.Answers];
            decisions = decisions.WithLatest(pass.Decisions);
            anyOpen |= outcomes.Any(outcome => outcome.HasOpen);

            // A resolver that is done after the first pass runs once more if it has been asked for its decisions.
            resolvers = [.. resolvers.Where((resolver, place) => !outcomes[place].IsDone || (isFirst && resolver.HasAnyOf(subscriptions)))];
        }

        return (decisions, anyOpen);
    }
}
