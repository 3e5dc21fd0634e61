using DistributedMining.Core;
using DistributedMining.Core.Tables;
using DistributedMining.Engine.Datasets;
using DistributedMining.Formats.Json;
using DistributedMining.Grains.Jobs;

namespace DistributedMining.Grains.Datasets;

/// <summary>Lets <c>meta.url</c> stand wherever a column does, without any job having to know of it.</summary>
internal static class NestedFields
{
    /// <summary>
    /// Types the fields that the job's options name, and adds them to its source. Those that only <c>--select</c> names are left for
    /// the output to read, or they would count among a job's default columns.
    /// </summary>
    public static async Task ResolveAsync(JobContext job)
    {
        Schema schema = job.Source.Schema;
        if (job.Request.Options.ReadsNestedFields || !schema.Fields.Any(field => field.Type == ColumnType.Json))
        {
            return;
        }

        string[] used = [.. NamesIn(job.Request.Options)];
        NestedField[] named = [.. used.Concat(job.Request.Options.Output?.Select ?? []).DistinctBy(Names.Fold)
            .Select(name => NestedField.Named(name, schema)).OfType<NestedField>()];
        if (named.Length == 0)
        {
            return;
        }

        job.Phase("reading nested fields", 0, 0);
        (job.NestedFields, job.Source) = await job.StepAsync("nested fields", async () =>
        {
            JsonFindings[][] findings = await job.MapAsync(new SurveyNestedTask(named), job.Source.Shards);
            // A field that no row has is left out, so that it is refused as any unknown column is.
            NestedField[] found = [.. named.Select((field, index) =>
                JsonValues.FieldFor(field.Field.Name, [.. findings.Select(shard => shard[index])]) is { } typed
                    ? field with { Field = typed }
                    : null)
                .OfType<NestedField>()];
            NestedField[] added = [.. found.Where(field => used.Contains(field.Field.Name))];
            var widened = new Schema([.. schema.Fields, .. added.Select(field => field.Field)]);
            return (found, added.Length == 0
                ? job.Source
                : job.ToScratchTable(widened, await job.MapAsync(new AddNestedTask(added), job.Source.Shards)));
        });
    }

    /// <summary>Every text among a job's own options, since any may name a column.</summary>
    private static IEnumerable<string> NamesIn(JobOptions options) => options.GetType().GetProperties()
        .Where(property => property.DeclaringType != typeof(JobOptions))
        .OrderBy(property => property.Name, StringComparer.Ordinal)
        .SelectMany(property => property.GetValue(options) switch
        {
            string name => [name],
            var other => other as IEnumerable<string> ?? [],
        })
        .Where(name => name is { Length: < 1000 });
}
