using System.Text;
using DistributedMining.Core.Duplicates;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Reports;

namespace DistributedMining.Jobs.Duplicates;

/// <summary>
/// Warns of a large group whose documents match only by what they all share. A near copy differs from its keeper in a word here and
/// there; such a document has a whole passage of its own.
/// </summary>
internal static class BoilerplateCheck
{
    private const int SuspectGroup = 10, LeastGroup = 4, GroupsChecked = 3, OwnPassageWords = 6;
    private const double LeastShare = 0.001;

    /// <param name="job">The job.</param>
    /// <param name="search">Its plan, for texts.</param>
    /// <param name="found">Its decisions.</param>
    /// <param name="largest">The keepers of the largest groups, with their sizes.</param>
    public static async Task RunAsync(JobContext job, SearchPlan search, SearchState found, ScoredDocument[] largest)
    {
        long documents = search.Source!.Table.RowCount + (search.Corpus?.Table.RowCount ?? 0);
        double suspect = Math.Max(LeastShare * documents, Math.Clamp(documents / 2, LeastGroup, SuspectGroup));
        foreach (ScoredDocument group in largest.Take(GroupsChecked).Where(group => group.Score >= suspect))
        {
            var draw = new DrawRemovalsTask(found, new RowRandom(job.Seed, "boilerplate"), group.Doc);
            DuplicateExamples drawn = (await job.ReduceAsync(draw, search.SourcePartitions))!;
            DuplicateExample[] examples = await job.ComputeAsync(context => drawn.Read(search, context));
            if (examples.Length >= LeastGroup - 1
                && 2 * examples.Count(example => HasOwnPassage(search.Measure, example)) > examples.Length)
            {
                string share = (group.Score / documents / 2).ToString("G1", CultureInfo.InvariantCulture);
                job.Warn($"{Display.Whole((long)group.Score - 1)} documents match '{Display.Value(group.Id)}' by text that they all share, "
                    + "such as a prompt or a page's frame, although they have passages of their own. "
                    + $"`IgnoreCommon = {share}` compares them without that text.");
                return;
            }
        }
    }

    private static bool HasOwnPassage(SimilarityMeasure measure, DuplicateExample example)
    {
        var shingler = new Shingler(measure.Shingle with { ByCharacter = false, Width = 2 });
        HashSet<ulong> keepers = [.. shingler.Fingerprints(Encoding.UTF8.GetBytes(example.Keeper.Text!))];
        int run = 0;
        foreach (ulong pair in shingler.Fingerprints(Encoding.UTF8.GetBytes(example.Removed.Text!)))
        {
            run = keepers.Contains(pair) ? 0 : run + 1;
            if (run >= OwnPassageWords)
            {
                return true;
            }
        }

        return false;
    }
}
