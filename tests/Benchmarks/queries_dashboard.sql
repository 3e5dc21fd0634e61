-- Rows are compared by their order, among those with the same first key.
SELECT COUNT(*), AVG(distance), AVG(arr_delay) FROM flights;
SELECT date_trunc('month', leaves), COUNT(*), AVG(air_time) FROM flights GROUP BY 1 ORDER BY 1;
SELECT hour(leaves), origin, AVG(taxi_out) FROM flights GROUP BY 1, 2 ORDER BY 1, 2;
SELECT leaves::DATE, SUM(distance) FROM flights WHERE leaves >= '2020-10-01' AND origin = 'HOU' GROUP BY 1 ORDER BY 1;
SELECT dayofweek(leaves), AVG((dep_delay > 0)::INT) FROM flights GROUP BY 1 ORDER BY 1;
SELECT year(leaves), carrier, SUM(distance) FROM flights GROUP BY 1, 2 ORDER BY 1, 2;
SELECT carrier, AVG(air_time + taxi_in + taxi_out) FROM flights GROUP BY 1 ORDER BY 1;
SELECT carrier, COUNT(*) FILTER (WHERE arr_delay < 10) / COUNT(*) FROM flights WHERE NOT cancelled GROUP BY 1 ORDER BY 1;
SELECT dest, AVG(distance / 100 * air_time) FROM flights GROUP BY 1 ORDER BY 1;
SELECT distance // 500, COUNT(*), AVG(taxi_in * taxi_out) FROM flights WHERE dep_delay > 10 GROUP BY 1 ORDER BY 1;
SELECT COUNT(*), SUM(arr_delay) FROM flights WHERE arr_delay > 30 AND carrier = 'CO' AND quarter(leaves) = 2;
SELECT origin, QUANTILE_CONT(air_time, 0.9), STDDEV(taxi_out) FROM flights GROUP BY 1 ORDER BY 1;
SELECT year(leaves), MEDIAN(air_time + taxi_out) FROM flights GROUP BY 1 ORDER BY 1;
SELECT carrier, SUM(dep_delay) AS late FROM flights WHERE dep_delay > 0 GROUP BY 1 ORDER BY late DESC LIMIT 3;
SELECT size, SUM(seats * air_time) FROM flights JOIN planes USING (tail) GROUP BY 1 ORDER BY 1;
SELECT origin, AVG(air_time - distance / 10), MIN(dep_delay) FROM flights GROUP BY 1 ORDER BY 1;
SELECT year(leaves), SUM(taxi_in + taxi_out) / SUM(SUM(taxi_in + taxi_out)) OVER () FROM flights GROUP BY 1 ORDER BY 1;
-- A mean near zero, which no sample gives to 5%.
SELECT month(leaves), AVG(arr_delay - dep_delay) FROM flights WHERE distance > 1000 GROUP BY 1 ORDER BY 1;
