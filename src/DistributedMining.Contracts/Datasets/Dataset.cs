using System.Reflection;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;

namespace DistributedMining;

/// <summary>
/// One version of a table in the store. Later appends don't change it; open the name again to see them.
/// A dataset without a name is temporary, and lasts as long as its client.
/// </summary>
[Stored("Dataset")]
public sealed class Dataset
{
    internal Dataset(StoredTable table, string? name = null, KeyValuePair<string, string>[]? properties = null) =>
        (Table, Name, Properties) = (table, name, properties ?? []);

    /// <summary>A table without columns or rows. It can stand for a dataset while options are validated, and no job takes it.</summary>
    public static Dataset Empty { get; } = new(new StoredTable("", new Schema([]), [], 0));

    /// <summary>The name under which it is kept, or null if it is temporary.</summary>
    [Stored("Name")]
    public string? Name { get; }

    /// <summary>The columns, in order.</summary>
    public IReadOnlyList<Field> Columns => Array.AsReadOnly(Table.Schema.Fields);

    /// <summary>The number of rows.</summary>
    public long RowCount => Table.RowCount;

    /// <summary>The number of shards, which are the units of parallel work.</summary>
    public int ShardCount => Table.ShardCount;

    /// <summary>What loading it had to warn of.</summary>
    [field: NonSerialized]
    public IReadOnlyList<string> Warnings { get => field ?? []; internal set; }

    /// <summary>How its files were read, if it has just been loaded.</summary>
    [field: NonSerialized]
    public ReadSummary? Reading { get; internal set; }

    /// <summary>The sample that was drawn while a pipe was read, if these are only its rows.</summary>
    [field: NonSerialized]
    internal SampleOptions? ThinnedBy { get; set; }

    [Stored("Table")]
    internal StoredTable Table { get; }

    /// <summary>Its manifest's properties.</summary>
    [Stored("Properties")]
    internal KeyValuePair<string, string>[] Properties { get; set; }

    /// <summary>The client that handed it out.</summary>
    [field: NonSerialized]
    internal object? Owner { get; set; }

    /// <summary>The datasets in the properties of some options or a result: single ones, lists, and the values of dictionaries.</summary>
    internal static IEnumerable<Dataset> Within(object holder) => holder.GetType()
        .GetProperties(BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic)
        .Where(property => property.PropertyType == typeof(Dataset) || property.PropertyType == typeof(Dataset[])
            || property.PropertyType.GenericTypeArguments.Contains(typeof(Dataset)))
        .SelectMany(property => property.GetValue(holder) switch
        {
            Dataset one => [one],
            IEnumerable<KeyValuePair<string, Dataset>> named => named.Select(pair => pair.Value),
            var other => other as IEnumerable<Dataset> ?? [],
        });
}
