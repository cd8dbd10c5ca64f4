"""A closed-loop, Earth-pointing flight in Basilisk, as truth that this project did not write.

Basilisk gives the orbit, the attitude and the IMU. It has no horizon sensor, so the six angles are
worked out from its attitude here.
"""

import numpy as np
from Basilisk.architecture import messaging
from Basilisk.fswAlgorithms import attTrackingError, hillPoint, mrpFeedback
from Basilisk.simulation import extForceTorque, gravityEffector, imuSensor, simpleNav, spacecraft
from Basilisk.utilities import SimulationBaseClass, macros
from scipy.spatial.transform import Rotation

from estikit import satellite
from estikit.satellite.measurements import telemetry_from_rows
from estikit.satellite.mission import EARTH_MU, EARTH_RADIUS_M

MASS_KG, INERTIA = 500.0, [300.0, 0, 0, 0, 250.0, 0, 0, 0, 200.0]
# Basilisk's Hill frame is radial, along-track, normal.
R_HILL_NADIR = np.array([[0, 0, -1], [1, 0, 0], [0, -1, 0]])


def fly(
    mission: satellite.Mission, fault: satellite.Fault | None, seconds: float
) -> satellite.Telemetry:
    simulation = SimulationBaseClass.SimBaseClass()
    simulation.CreateNewProcess("all").addTask(
        simulation.CreateNewTask("step", macros.sec2nano(0.1))
    )
    body, earth = _body(mission), gravityEffector.GravBodyData()
    earth.planetName, earth.mu, earth.isCentralBody = "earth", EARTH_MU, True
    body.gravField.gravBodies = spacecraft.GravBodyVector([earth])
    actuators, imu = extForceTorque.ExtForceTorque(), imuSensor.ImuSensor()
    body.addDynamicEffector(actuators)
    imu.scStateInMsg.subscribeTo(body.scStateOutMsg)
    *pointing, _kept_alive = _pointing(body, actuators)
    logs = body.scStateOutMsg.recorder(), imu.sensorOutMsg.recorder()
    for module in (body, actuators, imu, *pointing, *logs):
        simulation.AddModelToTask("step", module)
    simulation.InitializeSimulation()
    if fault is not None:
        simulation.ConfigureStopTime(macros.sec2nano(fault.onset_s))
        simulation.ExecuteSimulation()
        error = np.eye(3)["xyz".index(fault.name[-1])] * fault.size
        if fault.name.startswith("gyro"):
            imu.senRotBias = error.tolist()
        else:
            actuators.extForce_B = (error * MASS_KG).tolist()
    simulation.ConfigureStopTime(macros.sec2nano(seconds))
    simulation.ExecuteSimulation()
    return _telemetry(mission, *logs)[2:]


def _body(mission: satellite.Mission) -> spacecraft.Spacecraft:
    orbit, body = mission.orbit, spacecraft.Spacecraft()
    radius = (orbit.semimajor_axis_m + 20e3) * (1 - orbit.eccentricity)
    speed = np.sqrt(EARTH_MU * (1 + orbit.eccentricity) / radius)
    start = Rotation.from_matrix(orbit.axes.T @ R_HILL_NADIR) * Rotation.from_rotvec(
        [0.02, -0.01, 0.03]
    )
    body.hub.mHub, body.hub.IHubPntBc_B = MASS_KG, np.reshape(INERTIA, (3, 3)).tolist()
    body.hub.r_CN_NInit, body.hub.v_CN_NInit = radius * orbit.axes[0], speed * orbit.axes[1]
    body.hub.sigma_BNInit, body.hub.omega_BN_BInit = start.as_mrp(), [0, -speed / radius, 0]
    return body


def _pointing(
    body: spacecraft.Spacecraft, actuators: extForceTorque.ExtForceTorque
) -> tuple[object, ...]:
    navigation, guidance = simpleNav.SimpleNav(), hillPoint.hillPoint()
    error, control = attTrackingError.attTrackingError(), mrpFeedback.mrpFeedback()
    vehicle = messaging.VehicleConfigMsg().write(
        messaging.VehicleConfigMsgPayload(ISCPntB_B=INERTIA)
    )
    navigation.scStateInMsg.subscribeTo(body.scStateOutMsg)
    guidance.transNavInMsg.subscribeTo(navigation.transOutMsg)
    error.attNavInMsg.subscribeTo(navigation.attOutMsg)
    error.attRefInMsg.subscribeTo(guidance.attRefOutMsg)
    error.sigma_R0R = Rotation.from_matrix(R_HILL_NADIR.T).as_mrp()
    control.guidInMsg.subscribeTo(error.attGuidOutMsg)
    control.vehConfigInMsg.subscribeTo(vehicle)
    control.K, control.P, control.Ki = 3.5, 30.0, -1.0
    actuators.cmdTorqueInMsg.subscribeTo(control.cmdTorqueOutMsg)
    return navigation, guidance, error, control, vehicle


def _telemetry(mission: satellite.Mission, states, imu) -> satellite.Telemetry:
    position, to_body = states.r_BN_N, Rotation.from_mrp(np.array(states.sigma_BN)).inv()
    radius2 = np.sum(position**2, axis=1)
    star, sun = (
        to_body.apply(v / np.linalg.norm(v)).T
        for v in (mission.star.direction, np.array(mission.sun.direction_eci))
    )
    nadir = to_body.apply(-position / np.sqrt(radius2)[:, None]).T
    scan = (
        4
        * np.arctan2(nadir[1], nadir[2])
        * (2 * radius2 + EARTH_RADIUS_M**2)
        / (2 * radius2 - EARTH_RADIUS_M**2)
    )
    angles = (
        np.arctan2(-star[0], star[1]),
        -np.arcsin(star[2]),
        scan,
        np.arccos(-nadir[0]),
        np.arctan2(sun[1], sun[0]),
        np.arccos(sun[2]),
    )
    rows = np.column_stack(
        [
            states.times() / 1e9,
            position,
            0 * position,
            imu.AccelPlatform,
            imu.AngVelPlatform,
            *angles,
        ]
    )
    noise = mission.noise
    sd = np.append(
        np.repeat([noise.gps_m, 0, noise.accelerometer_mps2, noise.gyro_radps], 3), noise.angles_rad
    )
    rows[:, 1:] += sd * np.random.default_rng(0).standard_normal((len(rows), 18))
    return telemetry_from_rows(rows)
