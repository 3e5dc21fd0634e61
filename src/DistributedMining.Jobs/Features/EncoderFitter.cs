using DistributedMining.Core;
using DistributedMining.Core.Encodings;
using DistributedMining.Core.Features;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Text;
using DistributedMining.Jobs.Text;

namespace DistributedMining.Jobs.Features;

/// <summary>Counts the categories and the words of a job's features across its shards.</summary>
internal sealed class EncoderFitter(JobContext job, FeaturePlan plan)
{
    // Below this share of the rows in its listed values, a column is more likely a name or an id than a category.
    private const double MinListedShare = 0.2;

    public async Task<FeatureSpace> FitAsync()
    {
        List<FeatureEncoder> encoders = [];
        foreach (FeatureColumns columns in plan.Columns)
        {
            encoders.Add(columns.FixedEncoder(job.Request.Options.TimeZone)
                ?? (columns.IsText ? await FitTextAsync(columns) : await FitCategoryAsync(columns.Fields[0])));
        }

        return new FeatureSpace([.. plan.Columns.SelectMany(columns => columns.Fields)])
        {
            Encoders = [.. encoders],
            IsGeodesic = plan.Choice.Metric == Metric.Haversine,
        };
    }

    private async Task<FeatureEncoder> FitCategoryAsync(Field field)
    {
        CategoryCounts counts = (await job.ReduceAsync(new CountCategoriesTask(job.Source.Schema.Require(field.Name)), job.Source.Shards))!;
        var encoder = CategoryEncoder.Fit(counts, plan.Choice.Missing);
        if (encoder.HasTail)
        {
            double listed = counts.ShareOf(counts.Commonest(CategoryEncoder.MaxListed));
            job.Warn($"The {CategoryEncoder.MaxListed} commonest values of '{field.Name}' cover {Display.Percent(listed)} of the rows, and "
                + $"the others share {CategoryEncoder.TailBuckets} coordinates by hash."
                + (listed < MinListedShare ? $" If it is an id, leave it out; if it holds words, add `Encode = {field.Name}=text`." : ""));
        }

        if (encoder.HasNullCategory)
        {
            job.Warn($"NULL is a category of its own in '{field.Name}', for {Display.Count(counts.Nulls, "row")}. "
                + "With `Missing = drop` or mean it is a missing value.");
        }

        return encoder;
    }

    private async Task<FeatureEncoder> FitTextAsync(FeatureColumns columns)
    {
        (int[] places, long documents) = ([.. columns.Fields.Select(field => job.Source.Schema.Require(field.Name))], job.Source.RowCount);
        bool stripsHtml = columns.Kind == FeatureKind.Html;
        ReadPiece[] pieces =
            await job.MapAsync(new ReadTextsTask(places, new TextForm(stripsHtml), FindsNames: false), Piece.Of(job.Source));
        if (!stripsHtml && pieces.Sum(piece => (long)piece.WithHtml) > documents / 5)
        {
            job.Warn($"The texts seem to hold HTML, whose tags count as words. Add `Encode = {columns.Fields[0].Name}=html`.");
        }

        WordRules rules = TextEncoder.RulesFor(await Vocabularies.DetectLanguagesAsync(pieces, job), documents, plan.IsSparse);
        Vocabulary vocabulary = await Vocabularies.CountAsync(rules, WordCounts.UsualLimit, pieces, job);
        if (vocabulary.Words.Count == 0)
        {
            throw MiningException.BadInput(
                $"No two rows share a word in {TablePreview.List(columns.Fields)}, stop words and numbers aside. "
                + $"Leave it out, or add `Encode = {columns.Fields[0].Name}=category`.");
        }

        if (plan.IsSparse && vocabulary.Surplus > 0)
        {
            job.Warn($"Texts are compared by the {Display.Whole(rules.MaxWords)} commonest words, without "
                + $"{Display.Whole(vocabulary.Surplus)} more.");
        }

        var encoder = TextEncoder.Of(places.Length, stripsHtml, vocabulary, documents);
        return plan.IsSparse ? encoder : await AddBasisAsync(encoder, vocabulary, pieces);
    }

    private async Task<TextEncoder> AddBasisAsync(TextEncoder encoder, Vocabulary vocabulary, ReadPiece[] pieces)
    {
        double share =
            Math.Min((double)TextEncoder.SampleDocuments / job.Source.RowCount, (double)TextEncoder.SampleTokens / vocabulary.Tokens);
        var draw = new DrawTermsTask(encoder, vocabulary.Words, new RowRandom(job.Seed, "text basis"), share);
        TermVectors[] parts = await job.MapAsync(draw, pieces);

        // A few huge documents may all escape the draw.
        parts = parts.Any(part => part.Count > 0) ? parts : await job.MapAsync(draw with { Share = 1 }, pieces);
        return await job.ComputeAsync(context => encoder.WithBasis(
            TermVectors.Concat(parts.SelectMany(part => Enumerable.Range(0, part.Count).Select(row => (part, row)))), job.Seed, context));
    }
}

internal sealed record CountCategoriesTask(int Column) : IShardTask<Shard, CategoryCounts>
{
    public CategoryCounts Run(Shard shard, TaskContext context)
    {
        ShardRows rows = context.Open(shard);
        context.Reserve((2 * rows.ByteCountOf(Column)) + (48L * rows.RowCount));
        return CategoryCounts.Of(rows.Column(Column));
    }
}

internal sealed record DrawTermsTask(TextEncoder Encoder, TextDictionary Words, RowRandom Random, double Share)
    : IShardTask<ReadPiece, TermVectors>
{
    public TermVectors Run(ReadPiece piece, TaskContext context) => Encoder.Weigh(
        piece.Renumber(Words, default, context).Where(document => Random.Uniform(piece.Piece.FirstRow + document) < Share));
}
