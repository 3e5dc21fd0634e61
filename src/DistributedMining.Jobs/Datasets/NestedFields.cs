using System.Reflection;
using DistributedMining.Engine.Output;
using DistributedMining.Formats.Json;

namespace DistributedMining.Jobs.Datasets;

/// <summary>Lets <c>meta.url</c> stand wherever a column does, without any job having to know of it.</summary>
internal static class NestedFields
{
    private const int MaxNameLength = 1000;

    /// <summary>
    /// Adds the fields that the options name to the job's source, and gives the options with those fields added to their other datasets.
    /// Fields that only <c>Select</c> names are left for the output to read, or they would count among a job's default columns.
    /// </summary>
    public static async Task<JobOptions> ResolveAsync(JobContext job, JobOptions options)
    {
        if (options.ReadsNestedFields)
        {
            return options;
        }

        string[] used = [.. NamesIn(options)];
        (job.NestedFields, job.Source) = await WidenAsync(job, "source", job.Source, used, options.Output?.Select ?? []);
        foreach (PropertyInfo property in OwnProperties(options)
            .Where(property => property.CanWrite && !property.IsDefined(typeof(ReadInPlaceAttribute))))
        {
            if (property.GetValue(options) is Dataset other && other.Table.Key != job.Request.Source?.Table.Key
                && await WidenAsync(job, property.Name, other.Table, used, []) is ([_, ..], StoredTable widened))
            {
                options = options with { };
                property.SetValue(options, new Dataset(widened, other.Name));
            }
        }

        return options;
    }

    /// <summary>Those of the names that are fields which some row has. Each one's type is found once, and stored with the table.</summary>
    public static async Task<NestedField[]> FindAsync(JobContext job, StoredTable table, IEnumerable<string> names)
    {
        List<NestedField> found = [];
        foreach (NestedField field in names.Select(name => NestedField.Named(name, table.Schema)).OfType<NestedField>())
        {
            Field[] typed = await job.DerivedAsync<Field[]>(table.Key, $"type 1 {field.Field.Name}", async () =>
            {
                JsonFindings[][] findings = await job.MapAsync(new SurveyNestedTask([field]), table.Shards);
                return JsonValues.FieldFor(field.Field.Name, [.. findings.Select(shard => shard[0])]) is { } known ? [known] : [];
            });
            found.AddRange(typed.Select(each => field with { Field = each }));
        }

        return [.. found];
    }

    private static async Task<(NestedField[] Fields, StoredTable Table)> WidenAsync(
        JobContext job, string input, StoredTable table, string[] used, IEnumerable<string> selected)
    {
        NestedField[] named =
            [.. used.Concat(selected).DistinctBy(Names.Fold).Select(name => NestedField.Named(name, table.Schema)).OfType<NestedField>()];
        if (named.Length == 0)
        {
            return ([], table);
        }

        job.Phase("reading nested fields", 0, 0);
        return await job.StepAsync($"nested fields of {input}", async () =>
        {
            JsonFindings[][] findings = await job.MapAsync(new SurveyNestedTask(named), table.Shards);
            // A field that no row has is left out, so that it is refused as any unknown column is.
            NestedField[] found = [.. named.Select(Typed).OfType<NestedField>()];
            NestedField[] added = [.. found.Where(field => used.Contains(field.Field.Name))];
            var schema = new Schema([.. table.Schema.Fields, .. added.Select(field => field.Field)]);
            return added.Length == 0 ? (found, table)
                : (found, job.ToScratchTable(schema, await job.MapAsync(new AddNestedTask(added), table.Shards)));

            NestedField? Typed(NestedField field, int index) =>
                JsonValues.FieldFor(field.Field.Name, [.. findings.Select(shard => shard[index])]) is { } typed
                    ? field with { Field = typed }
                    : null;
        });
    }

    private static IEnumerable<PropertyInfo> OwnProperties(JobOptions options) => options.GetType().GetProperties()
        .Where(property => property.DeclaringType != typeof(JobOptions))
        .OrderBy(property => property.Name, StringComparer.Ordinal);

    /// <summary>The values of the options that name columns, and a model's features.</summary>
    private static IEnumerable<string> NamesIn(JobOptions options) => OwnProperties(options)
        .SelectMany(property => NamesIn(property, property.GetValue(options)))
        .Where(name => name is { Length: < MaxNameLength });

    private static IEnumerable<string> NamesIn(PropertyInfo option, object? value) => value switch
    {
        ClusterModel model => model.Features.Select(feature => feature.Name),
        _ when !option.IsDefined(typeof(NamesColumnsAttribute)) => [],
        string name => name.Split(',', StringSplitOptions.TrimEntries).Prepend(name).Distinct(),
        IEnumerable<string> names => names,
        _ => [],
    };
}
