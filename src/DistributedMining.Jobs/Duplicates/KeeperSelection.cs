using DistributedMining.Core.Duplicates;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>Turns verified pairs into verdicts, in passes of judges that each hold a range of the documents.</summary>
internal sealed class KeeperSelection(JobContext job, Search search, Judge[] allJudges)
{
    /// <summary>Applies the keeper rule to the rows that are still open.</summary>
    public async Task<(SearchState Found, bool AnyOpen)> SelectAsync(SearchState found)
    {
        (Shuffle<Records<Verdict>>[] verdicts, bool anyOpen) = await JudgeAsync(found);
        return (found with { Verdicts = verdicts }, anyOpen);
    }

    /// <summary>Adds the pairs to the forest of connected groups, and keeps only each group's earliest document.</summary>
    public async Task<SearchState> ConnectAsync(SearchState found)
    {
        var known = new SearchState { Forest = found.Forest, Edges = found.Edges };
        Shuffle<Records<Link>>? forwarded = null;
        for (Judge[] judges = allJudges; judges.Length > 0; judges = [.. allJudges.Where(judge => judge.HasAnyOf(forwarded!))])
        {
            var link = new LinkTask(search, known, forwarded, job.CreateShuffle<Records<Link>>(), job.CreateShuffle<Records<Link>>());
            await job.ShuffleAsync(link, judges);
            known = new SearchState { Forest = known.Forest.WithLatest(link.Forest) };
            forwarded = link.Forwards;
        }

        (Shuffle<Records<Verdict>>[] verdicts, _) = await JudgeAsync(new SearchState { Forest = known.Forest, Copies = found.Copies });
        return found with { Forest = known.Forest, Verdicts = verdicts };
    }

    private async Task<(Shuffle<Records<Verdict>>[] Verdicts, bool AnyOpen)> JudgeAsync(SearchState evidence)
    {
        Shuffle<Records<int>> subscriptions = job.CreateShuffle<Records<int>>();
        Shuffle<Records<Answer>>[] answers = [];
        Shuffle<Records<Verdict>>[] verdicts = [];
        bool anyOpen = false;
        Judge[] judges = allJudges;
        for (bool isFirst = true; judges.Length > 0; isFirst = false)
        {
            var pass = new JudgeTask(
                search, evidence, subscriptions, isFirst, answers, job.CreateShuffle<Records<Answer>>(),
                job.CreateShuffle<Records<Verdict>>());
            JudgeOutcome[] outcomes = await job.MapAsync(pass, judges);
            answers = [.. answers, pass.Answers];
            verdicts = verdicts.WithLatest(pass.Verdicts);
            anyOpen |= outcomes.Any(outcome => outcome.HasOpen);

            // A judge that is done after the first pass runs once more if it has been asked for its verdicts.
            judges = [.. judges.Where((judge, place) => !outcomes[place].IsDone || (isFirst && judge.HasAnyOf(subscriptions)))];
        }

        return (verdicts, anyOpen);
    }
}
