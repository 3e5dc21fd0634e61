using DistributedMining.Core.Duplicates;
using DistributedMining.Jobs.Documents;

namespace DistributedMining.Jobs.Duplicates;

internal sealed class SimilarDriver : JobDriver<SimilarOptions, SimilarResult>
{
    private const double DefaultCosine = 0.8, DefaultJaccard = 0.5;

    protected override async Task<SimilarResult> RunAsync(SimilarOptions options, JobContext job)
    {
        double threshold = options.Threshold
            ?? (options is { Recall: null, Bands: null } ? 0 : options.Method == SimilarityMethod.SimHash ? DefaultCosine : DefaultJaccard);
        threshold = options.Method == SimilarityMethod.Identical && threshold > 0 ? 1 : threshold;
        SimilarityMeasure measure = options.MeasureAt(threshold > 0 ? threshold : 1, vectors: false);
        DocumentTable documents = DocumentTable.Of(job.Source, options.Text, options.Id, vectors: false);
        string[] notices = await DocumentGuesses.ReviewAsync(job, documents, options.Text, options.Id);
        if (options.ReadsMarkupAsWords && options.Method != SimilarityMethod.Identical)
        {
            await DocumentGuesses.WarnOfHtmlAsync(job, documents);
        }

        var search = new SearchPlan(null, documents, measure, threshold, SearchGoal.Pairs, options.Limits);
        if (ProbeTask.Load(measure, options.To) is null)
        {
            throw MiningException.BadInput("The text to look for has no letter or digit, so nothing is like it. Give some words.");
        }

        Shuffle<Records<int>>? requests = null;
        if (threshold > 0)
        {
            job.Phase("signing", 0, 0.9);
            await DuplicateSearch.IndexCorpusAsync(job, search);
            requests = job.CreateShuffle<Records<int>>();
            await job.ShuffleAsync(new ProbeTask(search, options.To, requests), Partition.Range(1));
        }

        job.Phase("comparing", threshold > 0 ? 0.9 : 0, 1);
        DocumentPartition[] partitions = requests is null ? search.Partitions : search.PartitionsAt(requests.Partitions);
        TopDocuments? best = await job.ReduceAsync(new ScoreTask(search, options.To, options.K, requests), partitions);
        return new SimilarResult
        {
            Matches = Array.ConvertAll(best?.Best ?? [], match => new SimilarDocument(match.Id, match.Score, match.Excerpt!)),
            Notices = notices,
            Threshold = threshold,
            RecallAtThreshold = threshold > 0 ? measure.Chance(threshold) : 1,
        };
    }
}
