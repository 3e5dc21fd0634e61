using System.Collections.Concurrent;
using DistributedMining.Core.Serialization;
using DistributedMining.Engine.Resources;

namespace DistributedMining.Jobs.Custom;

/// <summary>One registered type of a user's job. It calls the job's methods on encoded values, so that no caller needs its types.</summary>
internal abstract class CustomJobKind(Type type)
{
    private static readonly ConcurrentDictionary<string, CustomJobKind> Registered = new();

    public string Name { get; } = type.FullName!;

    public string Build { get; } = type.Module.ModuleVersionId.ToString("N");

    /// <summary>Lets this process run jobs of a type.</summary>
    public static CustomJobKind Register(Type job) => Registered.GetOrAdd(job.FullName!, _ =>
    {
        Type generic = job;
        while (!generic.IsGenericType || generic.GetGenericTypeDefinition() != typeof(MiningJob<,>))
        {
            generic = generic.BaseType
                ?? throw MiningException.Usage($"{job.Name} is no job. Derive it from MiningJob<TSummary, TResult>.");
        }

        Type[] types = [job, .. generic.GenericTypeArguments];
        UserTypes.Allow(types);
        return (CustomJobKind)Activator.CreateInstance(typeof(CustomJobKind<,,>).MakeGenericType(types))!;
    });

    public static CustomJobKind Of(string type, string build)
    {
        if (!Registered.TryGetValue(type, out CustomJobKind? kind))
        {
            throw new MiningException(
                ErrorCodes.Denied, $"A silo does not know the job {type}. Call AddMiningJob with that type in every silo's host.");
        }

        return kind.Build == build ? kind : throw new MiningException(
            ErrorCodes.Incompatible, $"A silo has another build of the job {type} than its client. Deploy one build to both.");
    }

    public static CustomJobKind Of(EncodedJob job) => Of(job.Type, job.Build);

    public abstract EncodedJob Encode(MiningJob job);

    public abstract Field[] AddedColumns(EncodedJob job);

    public abstract byte[] Summarize(EncodedJob job, ShardView rows, byte[]? previous);

    public abstract byte[] Merge(byte[] a, byte[] b);

    public abstract (byte[] Result, bool NeedsAnotherRound) Finish(EncodedJob job, byte[] total, byte[]? previous);

    public abstract Column[] AddedValues(EncodedJob job, ShardView rows, byte[] result);
}

internal sealed class CustomJobKind<TJob, TSummary, TResult>() : CustomJobKind(typeof(TJob))
    where TJob : MiningJob<TSummary, TResult>
    where TSummary : IShardSummary<TSummary>
    where TResult : class
{
    public override EncodedJob Encode(MiningJob job) => new(Name, Build, Codec.Encode((TJob)job));

    public override Field[] AddedColumns(EncodedJob job) => Call(() => Decode(job).AddedColumns.ToArray());

    public override byte[] Summarize(EncodedJob job, ShardView rows, byte[]? previous) =>
        Call(() => Codec.Encode(Decode(job).Summarize(rows, Decode(previous))));

    public override byte[] Merge(byte[] a, byte[] b) =>
        Call(() => Codec.Encode(Codec.Decode<TSummary>(a).Merge(Codec.Decode<TSummary>(b))));

    public override (byte[] Result, bool NeedsAnotherRound) Finish(EncodedJob job, byte[] total, byte[]? previous) => Call(() =>
    {
        TJob own = Decode(job);
        TResult result = own.Finish(Codec.Decode<TSummary>(total), Decode(previous));
        return (Codec.Encode(result), own.NeedsAnotherRound(result));
    });

    public override Column[] AddedValues(EncodedJob job, ShardView rows, byte[] result) => Call(() =>
    {
        TJob own = Decode(job);
        IReadOnlyList<Array> values = own.AddedValues(rows, Decode(result)!);
        return values.Count == own.AddedColumns.Count && values.All(column => column.Length == rows.RowCount)
            ? own.AddedColumns.Zip(values, ToColumn).ToArray()
            : throw new InvalidOperationException("AddedValues must give an array for each added column, with a value for each row.");
    });

    private static TJob Decode(EncodedJob job) => Codec.Decode<TJob>(job.Bytes);

    private static TResult? Decode(byte[]? result) => result is null ? null : Codec.Decode<TResult>(result);

    private static Column ToColumn(Field field, Array values)
    {
        ColumnBuilder builder = ColumnBuilder.For(field);
        foreach (object? value in values)
        {
            builder.AppendValue(value switch
            {
                int or short or byte when field.Type == ColumnType.Integer => Convert.ToInt64(value, CultureInfo.InvariantCulture),
                int or long or float when field.Type == ColumnType.Double => Convert.ToDouble(value, CultureInfo.InvariantCulture),
                _ => value,
            });
        }

        return builder.Build();
    }

    /// <summary>An exception of the user's code is no defect of dmine, and would come again on any silo.</summary>
    private static T Call<T>(Func<T> userCode)
    {
        try
        {
            return userCode();
        }
        catch (Exception error)
            when (error is not (MiningException or OperationCanceledException or NeedsMoreMemoryException or OutOfMemoryException))
        {
            throw MiningException.BadInput($"The job {typeof(TJob).Name} failed with {error.GetType().Name}: {error.Message}", error);
        }
    }
}
